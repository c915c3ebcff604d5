// What code does with a value that it reads. It is compiled and disassembled, and never run.
// A comment names the call on its line, by a part of its symbol, and the usage. `from` adds a caller to the path.
#include <assert.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct account {
    long id, balance;
    double rate;
};

pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
int count, copy, table[64];
struct account *current;
atomic_int counter;
void (*callback)(void);

void check(void) {
    if (count > 3) puts("many"); // read: decides
}

int compare(void) {
    return count == 3; // read: decides
}

int choose(int a, int b) {
    return count ? a : b; // read: decides
}

void check_after_unlocking(void) {
    pthread_mutex_lock(&lock);
    int seen = count; // read: decides
    pthread_mutex_unlock(&lock);
    if (seen) puts("some");
}

void check_rate(struct account *account) {
    if (account->rate > 1.5) puts("high"); // read: decides
}

void add(struct account *account, long amount) {
    pthread_mutex_lock(&lock);
    account->balance += amount; // read: updates
    pthread_mutex_unlock(&lock);
}

void add_to_each(int n) {
    for (int i = 0; i < n; i += 3) table[i]++; // read: updates
}

void add_and_read_again(void) {
    count++; // read: updates
    pthread_mutex_lock(&lock);
    if (count) puts("some");
}

void add_in_a_case(struct account *account, int kind) {
    switch (kind) {
    case 0: puts("none"); break;
    case 1: account->rate *= 2; break;     // read: updates
    case 2: account->balance -= 7; break;  // read: updates
    case 3: table[5] = 1; break;
    case 4: copy = 9; break;
    case 5: putchar('5'); break;
    }
}

void add_with_checks(int n) {
    int sum, old = count; // read: updates
    assert(old >= 0);
    if (__builtin_add_overflow(old, n, &sum)) abort();
    count = sum;
}

void store_elsewhere(void) {
    copy = count; // read: kept
}

void print(void) {
    printf("%d %d\n", 1, count); // read: kept
}

void pass_on_the_stack(void) {
    printf("%d %d %d %d %d %d\n", 1, 2, 3, 4, 5, count); // read: kept
}

__attribute__((noinline)) void log_line(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
}

void pass_in_a_list(void) {
    log_line("%d\n", count); // read: kept
}

void call_back(void) {
    callback(); // read: kept
}

void dereference(void) {
    struct account *account = current; // read: kept
    if (account->id) puts("known");
}

int draw(void) {
    return count++; // read: kept
}

__attribute__((noinline)) int get(void) {
    return count; // read: kept; from check_result: decides; from add_by_calls: updates; from drop_result: unused
}

__attribute__((noinline)) void set(int value) { count = value; }

__attribute__((noinline)) void get_into(int *result) {
    *result = count; // read: kept; from check_output: decides
}

void check_result(void) {
    if (get() > 3) puts("many");
}

void add_by_calls(void) { set(get() + 1); }

void drop_result(void) {
    int (*volatile getter)(void) = get;
    getter();
}

void check_output(void) {
    int seen;
    get_into(&seen);
    if (seen) puts("some");
}

void count_atomically(void) {
    atomic_fetch_add(&counter, 1); // fetch_add: unused
    puts("counted");
}

void release(void) {
    if (atomic_fetch_sub(&counter, 1) == 1) puts("last"); // fetch_sub: decides
}

void load_and_store(void) {
    int old = atomic_load(&counter); // load: updates
    atomic_store(&counter, old + 1); // store: none
}

void retry(void) {
    int old = atomic_load(&counter);                               // load: decides
    while (!atomic_compare_exchange_weak(&counter, &old, old * 3)) // compare_exchange: decides
        continue;
}

void compare_names(const char *one, const char *other) {
    if (strcmp(one, other) == 0) puts("same"); // strcmp: decides
}

void copy_name(char *to, const char *from, size_t size) {
    memcpy(to, from, size); // memcpy: kept
}

void overwrite(void) {
    count = 1; // write: none
}

int main(void) { return 0; }

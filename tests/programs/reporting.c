/* Which cycles are told, and in what words. The first argument picks a scene; with a second, the intruder is late. */
#include <semaphore.h>
#include <string.h>

#include "schedule.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static sem_t semaphore;
static int is_mended;
long counters[5], balance, stock, is_open, orders, ready;

/* Wrappers, with names that do not say so. */
__attribute__((noinline)) static void enter(void) { CHECK(pthread_mutex_lock(&mutex) == 0); }
static inline __attribute__((always_inline)) void leave(void) { pthread_mutex_unlock(&mutex); }
#define LOCKED(...) (enter(), (__VA_ARGS__), leave())

static void gap(void) {
    if (!is_mended) be_interrupted();
}

static void play(step region, step intruder) {
    if (is_mended) region();
    interleave(is_mended ? be_interrupted : region, intruder);
}

/* The region can be interrupted before each of its counters but the first, and in its bug. */
static int gap_at;
#define GAP(number) (gap_at == (number) ? gap() : (void)0)
#define COUNT(number) (GAP(number), LOCKED(counters[number]++))
static void count_and_withdraw(void) {
    long seen;
    COUNT(0);
    COUNT(1);
    COUNT(2);
    COUNT(3);
    COUNT(4);
    LOCKED(seen = balance); /* withdrawal reads */
    GAP(5);
    LOCKED(balance = seen - 1); /* withdrawal writes */
}
static void count_and_deposit(void) {
    for (int index = 0; index < 5; index++) LOCKED(counters[index]++);
    LOCKED(balance++);
}

/* A counter lies between the check and the act, and the intruder meets it last. */
static void check_count_act(void) {
    long was_open = is_open; /* order checks */
    counters[0]++;
    gap();
    if (!was_open) orders = 1; /* order acts */
}
STEP(close_shop, is_open = 2; counters[0]++; __asm__ volatile("" ::: "memory"); orders = 2)

/* Two threads count and look. The first to have counted acts first, and closes a cycle through the counter. */
static void take_turns(int first) {
    counters[0]++;
    long seen = balance; /* both look */
    give_turn(first);
    await_turn(first + 1);
    balance = seen + 1;
}
STEP(take_first_turn, take_turns(1); give_turn(3))
STEP(take_second_turn, take_turns(2))

/* One interruption breaks two updates. */
static void update_both(void) {
    long old_balance, old_stock;
    LOCKED(old_stock = stock);
    LOCKED(old_balance = balance);
    gap();
    LOCKED(balance = old_balance + 1);
    LOCKED(stock = old_stock + 1);
}
STEP(change_both, LOCKED(stock++, balance++))

static void check_again(void) {
    long seen;
    LOCKED(seen = balance);
    gap();
    if (seen >= 0) LOCKED(balance >= 1 ? balance-- : 0);
}

static pthread_mutex_t outer = PTHREAD_MUTEX_INITIALIZER;
STEP(hold_outer, pthread_mutex_lock(&outer); update_both(); pthread_mutex_unlock(&outer))

static void await_ready(void) {
    enter();
    give_turn(1);
    while (!ready) pthread_cond_wait(&changed, &mutex);
    ready--;
    leave();
}
STEP(make_ready, LOCKED(ready++, pthread_cond_signal(&changed)))

static void update_under_semaphore(void) {
    sem_wait(&semaphore);
    long seen = balance;
    sem_post(&semaphore);
    gap();
    sem_wait(&semaphore);
    balance = seen + 1;
    sem_post(&semaphore);
}
STEP(deposit_under_semaphore, sem_wait(&semaphore); balance++; sem_post(&semaphore))

static volatile char table[4096];
static void *fill(void *unused) {
    for (size_t index = 0; index < sizeof table; index++) table[index] = 1;
    return unused;
}
static void fill_and_sum(void) {
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, fill, NULL) == 0 && pthread_join(thread, NULL) == 0);
    for (size_t index = 0; index < sizeof table; index++) balance += table[index];
}

struct account {
    pthread_mutex_t lock;
    struct { long visits, balance; } totals;
};
typedef struct { long id; struct account *account; } customer;
customer *current;

static void pay(struct account *account) {
    pthread_mutex_lock(&account->lock);
    long seen = account->totals.balance;
    pthread_mutex_unlock(&account->lock);
    gap();
    pthread_mutex_lock(&account->lock);
    account->totals.balance = seen - 1;
    pthread_mutex_unlock(&account->lock);
}
STEP(call_pay, pay(current->account))
STEP(refund, pthread_mutex_lock(&current->account->lock); current->account->totals.balance++;
     pthread_mutex_unlock(&current->account->lock))

int main(int argc, char **argv) {
    const char *scene = argv[1];
    is_mended = argc > 2;
    sem_init(&semaphore, 0, 1);
    current = calloc(1, sizeof *current);
    current->account = calloc(1, sizeof *current->account);
    for (gap_at = 1; gap_at <= 5 && !strcmp(scene, "counters"); gap_at++) play(count_and_withdraw, count_and_deposit);
    if (!strcmp(scene, "check")) play(check_count_act, close_shop);
    if (!strcmp(scene, "turns")) interleave(take_first_turn, take_second_turn);
    if (!strcmp(scene, "both")) play(update_both, change_both);
    if (!strcmp(scene, "again")) play(check_again, change_both);
    if (!strcmp(scene, "nested")) play(hold_outer, change_both);
    if (!strcmp(scene, "wait")) interleave(await_ready, make_ready);
    if (!strcmp(scene, "semaphore")) play(update_under_semaphore, deposit_under_semaphore);
    if (!strcmp(scene, "join")) fill_and_sum();
    if (!strcmp(scene, "heap")) play(call_pay, refund);
    return 0;
}

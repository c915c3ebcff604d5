/* Scenes for `aerodrome hunt`, chosen by the first argument. -DMENDED mends withdraw(). Few of them set an order. */
#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

#define LOCKED(...) (pthread_mutex_lock(&lock), __VA_ARGS__, pthread_mutex_unlock(&lock))

static long get(const long *variable) {
    long value;
    LOCKED(value = *variable);
    return value;
}

static void set(long *variable, long value) { LOCKED(*variable = value); }
static void add(long *variable, long amount) { LOCKED(*variable += amount); }

typedef void (*job)(void);

static void *run(void *work) {
    (*(job *)work)();
    return NULL;
}

static void side_by_side(job one, job other) {
    pthread_t threads[2];
    pthread_create(&threads[0], NULL, run, &one);
    pthread_create(&threads[1], NULL, run, &other);
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
}

/* Bugs that the program notices. */

static long balance = 100, requests;
static useconds_t thinking;

static void withdraw(void) {
    add(&requests, 1);
#ifdef MENDED
    add(&balance, -30);
#else
    long seen = get(&balance);
    if (thinking) usleep(thinking);
    set(&balance, seen - 30);
#endif
}

static pthread_mutex_t heap_lock = PTHREAD_MUTEX_INITIALIZER;
static long entry, free_blocks = 100;

static void insert(void) {
    if (get(&entry)) return;
    pthread_mutex_lock(&heap_lock);
    long block = free_blocks--;
    pthread_mutex_unlock(&heap_lock);
    LOCKED(assert(!entry), entry = block);
}

/* In an ordinary run the late caller only reads, and from a place of its own. */
static long instance, instances;

static void get_instance(void) {
    if (!get(&instance)) LOCKED(instance = ++instances);
}

static void get_instance_late(void) {
    usleep(10000);
    get_instance();
    add(&requests, 1);
}

/* Making serve() atomic would mend this too. */
static long listed = 1, stored = 1;
/* Outside every lock, where a hunt does not look. */
static volatile int has_looked;

static void look_up(void) {
    if (!get(&listed)) return;
    has_looked = 1;
    usleep(80000);
    assert(get(&stored));
}

static void evict(void) {
    set(&listed, 0);
    set(&stored, 0);
}

static void serve(void) {
    add(&requests, 1);
    look_up();
    add(&requests, 1);
}

static void evict_soon(void) {
    add(&requests, 1);
    while (!has_looked) usleep(100);
    evict();
}

/* Its second step waits for the lock while the intruder has it. */
static void claim(void) {
    if (get(&entry)) return;
    has_looked = 1;
    usleep(40000);
    LOCKED(assert(!entry), entry = 1);
}

static void claim_slowly(void) {
    while (!has_looked) usleep(100);
    LOCKED(usleep(400000), entry = 2);
}

static long ready;

static void await_ready(void) {
    if (get(&ready)) return;
    LOCKED(pthread_cond_wait(&changed, &lock));
}

static void announce(void) {
    usleep(20000);
    LOCKED(ready = 1, pthread_cond_signal(&changed));
}

static atomic_int stopping;

static void await_stop(void) {
    pthread_mutex_lock(&lock);
    while (!atomic_load(&stopping)) pthread_cond_wait(&changed, &lock);
    pthread_mutex_unlock(&lock);
}

static void stop(void) {
    usleep(20000);
    atomic_store(&stopping, 1);
    pthread_cond_signal(&changed);
}

static long name = (long)"name";
static volatile char initial;

static void greet(void) {
    if (get(&name)) LOCKED(initial = *(char *)name);
}

static void forget_name(void) {
    usleep(20000);
    set(&name, 0);
}

/* Bugs that it does not notice. */

static long stock = 1000, left = 100, right, session = 1, closed;
static atomic_long holders = 2;
static volatile long sink;

static void sell(void) {
    if (get(&stock) >= 10) add(&stock, -10);
}

static void drop(void) {
    atomic_fetch_sub(&holders, 1);
    if (atomic_load(&holders) == 0) add(&closed, 1);
}

static void move(void) { LOCKED(left -= 1, right += 1); }
static void audit(void) { sink = get(&left) + get(&right); }

static void end_session(void) {
    usleep(20000);
    set(&session, 0);
}

static void use_session(void) {
    set(&session, 7);
    if (get(&session)) sink = get(&session);
}

/* Cycles that look like counting, and may be more. */

static atomic_long staged = 1, running, slots = 2;

static void start_task(void) {
    atomic_fetch_sub(&staged, 1);
    atomic_fetch_add(&running, 1);
}

static void count_tasks(void) { sink = atomic_load(&staged) + atomic_load(&running); }

static void overbook(void) {
    atomic_fetch_sub(&slots, 1);
    atomic_fetch_add(&slots, 1);
}

/* Cycles that do no harm. */

static long cached, tickets = 1000, items;
static atomic_long hits, bytes, peak;

static void count(void) {
    atomic_fetch_add(&hits, 1);
    atomic_fetch_add(&bytes, 512);
}

static void fill_cache(void) {
    if (!get(&cached)) set(&cached, 42);
}

static void take_ticket(void) {
    if (get(&tickets) == 0) return;
    pthread_mutex_lock(&lock);
    if (tickets > 0) tickets--;
    pthread_mutex_unlock(&lock);
}

static void raise_peak(void) {
    long seen = atomic_load(&peak);
    while (!atomic_compare_exchange_weak(&peak, &seen, seen + 2)) {}
}

static void produce(void) {
    usleep(20000);
    LOCKED(items++, pthread_cond_signal(&changed));
}

static void consume(void) {
    pthread_mutex_lock(&lock);
    while (items == 0) pthread_cond_wait(&changed, &lock);
    items--;
    pthread_mutex_unlock(&lock);
}

int main(int count_of_arguments, char **arguments) {
    const char *scene = count_of_arguments > 1 ? arguments[1] : "";
    if (!strcmp(scene, "assertion") || !strcmp(scene, "flaky")) {
        thinking = strcmp(scene, "flaky") ? 0 : 30000;
        side_by_side(withdraw, withdraw);
        assert(balance == 40);
    } else if (!strcmp(scene, "detour")) {
        side_by_side(insert, insert);
    } else if (!strcmp(scene, "lazy")) {
        side_by_side(get_instance, get_instance_late);
        assert(instances == 1);
    } else if (!strcmp(scene, "evicted")) {
        side_by_side(serve, evict_soon);
    } else if (!strcmp(scene, "queued")) {
        side_by_side(claim, claim_slowly);
    } else if (!strcmp(scene, "hang")) {
        side_by_side(await_ready, announce);
    } else if (!strcmp(scene, "signal")) {
        side_by_side(await_stop, stop);
    } else if (!strcmp(scene, "crash")) {
        side_by_side(greet, forget_name);
    } else if (!strcmp(scene, "silent")) {
        side_by_side(withdraw, withdraw);
        side_by_side(sell, sell);
        side_by_side(drop, drop);
        side_by_side(audit, move);
        side_by_side(use_session, end_session);
    } else if (!strcmp(scene, "doubtful")) {
        side_by_side(start_task, count_tasks);
        side_by_side(overbook, overbook);
    } else if (!strcmp(scene, "harmless")) {
        side_by_side(count, count);
        side_by_side(fill_cache, fill_cache);
        side_by_side(take_ticket, take_ticket);
        side_by_side(raise_peak, raise_peak);
        side_by_side(consume, produce);
    } else if (!strcmp(scene, "broken")) {
        side_by_side(count, count);
        fputs("no such table\n", stderr);
        return 3;
    }
}

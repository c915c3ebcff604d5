/*
 * Locks that are made of atomics, each on the same forced schedules. A first argument picks one lock, and has an update
 * lost between two holds of it. With a second, `split` or `whole`, two threads update it once each, unforced.
 */
#include <stdatomic.h>
#include <stdbool.h>
#include <string.h>

#include "schedule.h"

#define ACQUIRE memory_order_acquire
#define RELEASE memory_order_release
#define RELAXED memory_order_relaxed
#define SWAP(word, expected, new) atomic_compare_exchange_strong_explicit(word, expected, new, ACQUIRE, RELAXED)

enum { WRITER = 1 << 30 };

static struct words {
    atomic_flag flag;
    atomic_int state;
    atomic_uint next, serving;
} *words;
static long balance;
static pthread_mutex_t inner = PTHREAD_MUTEX_INITIALIZER;

/* A waiter lets the holder finish, and is then still inside its own region. */
UNSEEN static void back_off(void) {
    if (turn == 1) give_turn(2);
    sched_yield();
    if (turn != 0) await_turn(3);
}

STEP(test_and_set, while (atomic_flag_test_and_set_explicit(&words->flag, ACQUIRE)) back_off())
STEP(clear, atomic_flag_clear_explicit(&words->flag, RELEASE))
STEP(exchange, while (atomic_exchange(&words->state, 1)) back_off())
STEP(store, atomic_store(&words->state, 0))
STEP(test_first, do while (atomic_load_explicit(&words->state, RELAXED)) back_off();
     while (atomic_exchange_explicit(&words->state, 1, ACQUIRE)))
STEP(swap_in, for (int free = 0; !atomic_compare_exchange_weak(&words->state, &free, 1); free = 0) back_off())
STEP(set_bit, while (atomic_fetch_or_explicit(&words->state, 4, ACQUIRE) & 4) back_off())
STEP(clear_bit, atomic_fetch_and_explicit(&words->state, ~4, RELEASE))

STEP(draw, unsigned mine = atomic_fetch_add_explicit(&words->next, 1, RELAXED);
     while (atomic_load_explicit(&words->serving, ACQUIRE) != mine) back_off())
STEP(serve, atomic_store_explicit(&words->serving, atomic_load_explicit(&words->serving, RELAXED) + 1, RELEASE))
STEP(draw_plainly, unsigned mine = words->next++; while (words->serving != mine) back_off())
STEP(serve_plainly, words->serving++)

STEP(take_futex, int free = 0; if (SWAP(&words->state, &free, 1)) return;
     while (atomic_load_explicit(&words->state, RELAXED) == 2 || atomic_exchange_explicit(&words->state, 2, ACQUIRE))
         back_off())
STEP(swap_out, if (atomic_exchange_explicit(&words->state, 0, RELEASE) == 2) sched_yield())
STEP(count_out, if (atomic_fetch_sub(&words->state, 1) != 1) store())

STEP(write_lock, for (int free = 0; !SWAP(&words->state, &free, WRITER); free = 0) back_off())
STEP(write_unlock, atomic_fetch_sub_explicit(&words->state, WRITER, RELEASE))
STEP(read_unlock, atomic_fetch_sub_explicit(&words->state, 1, RELEASE))
STEP(read_hopefully, while (atomic_fetch_add_explicit(&words->state, 1, ACQUIRE) & WRITER) read_unlock(), back_off())
STEP(read_carefully, for (;;) {
    int seen = atomic_load_explicit(&words->state, RELAXED);
    if (seen & WRITER) back_off();
    else if (SWAP(&words->state, &seen, seen + 1)) return;
})

static const struct lock {
    const char *name;
    step take, give, take_shared;
} LOCKS[] = {
    {"test-and-set", test_and_set, clear, NULL},
    {"exchange", exchange, store, NULL},
    {"test-and-test-and-set", test_first, store, NULL},
    {"compare-and-swap", swap_in, store, NULL},
    {"bit", set_bit, clear_bit, NULL},
    {"ticket", draw, serve, NULL},
    {"plain-ticket", draw_plainly, serve_plainly, NULL},
    {"futex", take_futex, swap_out, NULL},
    {"counting-futex", take_futex, count_out, NULL},
    {"hopeful-readers", write_lock, write_unlock, read_hopefully},
    {"careful-readers", write_lock, write_unlock, read_carefully},
}, *lock;

#define REGION(name, ...) STEP(name, ae_begin(#name); __VA_ARGS__; ae_end())

STEP(deposit, lock->take(); balance++; lock->give())
STEP(look, lock->take_shared(); CHECK(balance >= 0); read_unlock())
STEP(lock_inner, pthread_mutex_lock(&inner); pthread_mutex_unlock(&inner))
REGION(deposit_in_region, deposit())
REGION(look_in_region, look())
REGION(keep_waiting, lock->take(); balance++; be_interrupted(); balance++; lock->give(); give_turn(3))
REGION(keep_reading, lock->take_shared(); be_interrupted(); CHECK(balance >= 0); read_unlock(); give_turn(3))
REGION(look_twice, look(); be_interrupted(); look())
STEP(nest_two_holds, lock->take(); lock_inner(); be_interrupted(); lock_inner(); lock->give())

static void lose_update(void) {
    ae_begin("lose_update");
    lock->take();
    long seen = balance;
    lock->give();
    be_interrupted();
    lock->take();
    balance = seen + 1;
    lock->give();
    ae_end();
}

static int wrong;

#define EXPECT(expected, victim, intruder) expect(expected, victim, intruder, #victim " | " #intruder)

static void expect(enum verdict expected, step victim, step intruder, const char *scene) {
    uint64_t before = ae_violation_count();
    interleave(victim, intruder);
    if ((ae_violation_count() > before) != (expected == VIOLATION)) {
        printf("%s, %s: expected %s\n", lock->name, scene, expected == VIOLATION ? "a violation" : "silence");
        wrong++;
    }
}

static void run_scenes(void) {
    /* The first hold is of a word that nobody knows for a lock. */
    for (int hold = 0; hold < 2; hold++) EXPECT(SILENT, keep_waiting, deposit_in_region);
    EXPECT(VIOLATION, lose_update, deposit);
    EXPECT(VIOLATION, nest_two_holds, lock_inner);
    for (int hold = 0; hold < 2 && lock->take_shared; hold++) {
        EXPECT(SILENT, keep_waiting, look_in_region);
        EXPECT(SILENT, keep_reading, look_in_region);
        EXPECT(SILENT, keep_reading, deposit_in_region);
        EXPECT(SILENT, look_twice, look);
        EXPECT(VIOLATION, look_twice, deposit);
    }
}

STEP(deposit_in_two_holds, lock->take(); long seen = balance; lock->give();
     lock->take(); balance = seen + 1; lock->give())

static void *run_step(void *action) {
    (*(step *)action)();
    return NULL;
}

static void run_twice_at_once(step action) {
    pthread_t threads[2];
    for (int i = 0; i < 2; i++) CHECK(pthread_create(&threads[i], NULL, run_step, &action) == 0);
    for (int i = 0; i < 2; i++) CHECK(pthread_join(threads[i], NULL) == 0);
    CHECK(balance == 2);
}

int main(int argc, char **argv) {
    for (lock = LOCKS; lock < LOCKS + sizeof LOCKS / sizeof *LOCKS; lock++) {
        words = calloc(1, sizeof *words);
        if (argc == 1) run_scenes();
        else if (strcmp(argv[1], lock->name) != 0) {}
        else if (argc == 2) EXPECT(VIOLATION, lose_update, deposit);
        else run_twice_at_once(strcmp(argv[2], "split") == 0 ? deposit_in_two_holds : deposit);
        free(words);
    }
    if (!wrong) puts("as expected");
    return wrong;
}

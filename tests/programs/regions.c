/* Where named and inferred regions begin and end. The first argument picks a scenario. */
#define _GNU_SOURCE
#include <setjmp.h>
#include <string.h>
#include <unistd.h>

#include "schedule.h"

static pthread_mutex_t outer = PTHREAD_MUTEX_INITIALIZER, inner = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static jmp_buf escape;
struct { long total, hits[4]; } stats;

static void count(void) {
    pthread_mutex_lock(&inner);
    stats.hits[2]++;
    pthread_mutex_unlock(&inner);
}

/* Static, called once, and with a constant argument: a compiler would inline or clone it. */
static void count_twice(int interrupted) {
    count();
    if (interrupted) be_interrupted();
    count();
}
STEP(call_count_twice, count_twice(1))

static inline void count_inline(void) { count(), be_interrupted(), count(); }
STEP(call_count_inline, count_inline())

STEP(count_and_jump, count(); longjmp(escape, 1))
STEP(jump_out, if (!setjmp(escape)) count_and_jump(); be_interrupted(); count())

STEP(hold_outer, pthread_mutex_lock(&outer); call_count_twice(); pthread_mutex_unlock(&outer))

static int ready;
STEP(wait_until_ready, pthread_mutex_lock(&outer); pthread_mutex_lock(&inner); give_turn(1);
     while (!ready) pthread_cond_wait(&changed, &inner);
     pthread_mutex_unlock(&inner); pthread_mutex_unlock(&outer))
STEP(make_ready, pthread_mutex_lock(&inner); ready = 1; pthread_cond_signal(&changed); pthread_mutex_unlock(&inner))

STEP(meet, pthread_barrier_wait(&barrier); pthread_barrier_wait(&barrier))
STEP(meet_twice, give_turn(1); meet())

/* A mutex that another thread unlocks, as old code does, leaves its owner in no critical section. */
STEP(hand_over, pthread_mutex_lock(&outer); call_count_twice())
STEP(take_over, pthread_mutex_unlock(&outer); count())

STEP(overwrite_total, stats.total = 1)
STEP(add_to_total, long total = stats.total; be_interrupted(); stats.total = total + 1)

static void interleave_counts(void) { interleave(call_count_twice, count); }

int main(int argc, char **argv) {
    const char *scenario = argc > 1 ? argv[1] : "", *ending = argc > 2 ? argv[2] : "";
    pthread_barrier_init(&barrier, NULL, 2);
    if (!strcmp(scenario, "twice")) interleave(call_count_twice, count);
    if (!strcmp(scenario, "at-quick-exit")) at_quick_exit(interleave_counts);
    if (!strcmp(scenario, "inline")) interleave(call_count_inline, count);
    if (!strcmp(scenario, "jump")) interleave(jump_out, count);
    if (!strcmp(scenario, "nested-locks")) interleave(hold_outer, count);
    if (!strcmp(scenario, "wait")) interleave(wait_until_ready, make_ready);
    if (!strcmp(scenario, "barrier")) interleave(meet_twice, meet);
    if (!strcmp(scenario, "hand-over")) interleave(hand_over, take_over);
    if (!strcmp(scenario, "total")) interleave(add_to_total, overwrite_total);
    for (int round = 0; round < 3 && !strcmp(scenario, "repeat"); round++) interleave(call_count_twice, count);
    puts("finished");
    if (!strcmp(ending, "_exit")) _exit(0);
    if (!strcmp(ending, "quick_exit")) quick_exit(0);
    if (!strcmp(ending, "abort")) abort();
    return atoi(ending);
}

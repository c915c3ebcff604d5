/* Forces schedules with synchronisation that the checker cannot see, and runs tables of forced schedules. */
#ifndef SCHEDULE_H
#define SCHEDULE_H

#include <aerodrome.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#define UNSEEN __attribute__((no_sanitize("thread"), noinline, unused))
#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), abort()))

static volatile int turn;

UNSEEN static void give_turn(int next) { turn = next; }

UNSEEN static void await_turn(int mine) {
    while (turn != mine) sched_yield();
}

/* Lets the intruder run, and waits until it has. */
__attribute__((unused)) static void be_interrupted(void) {
    give_turn(1);
    await_turn(2);
}

typedef void (*step)(void);

__attribute__((unused)) static void *intrude(void *action) {
    await_turn(1);
    (*(step *)action)();
    give_turn(2);
    return NULL;
}

/* Runs `victim`, which calls be_interrupted() once, and `intruder` at that point. */
__attribute__((unused)) static void interleave(step victim, step intruder) {
    pthread_t thread;
    give_turn(0);
    CHECK(pthread_create(&thread, NULL, intrude, &intruder) == 0);
    victim();
    CHECK(pthread_join(thread, NULL) == 0);
}

#define STEP(name, ...) static void name(void) { __VA_ARGS__; }

enum verdict { SILENT, VIOLATION };

/* One region does `before` and `after`, and another thread does `between`. */
struct schedule {
    const char *name;
    enum verdict expected;
    step before, between, after;
};

#define SCHEDULE(expected, before, between, after) {#before " | " #between " | " #after, expected, before, between, after}

static const struct schedule *running;

static void run_region(void) {
    ae_begin(running->name);
    running->before();
    be_interrupted();
    running->after();
    ae_end();
}

/* Prints each schedule that gets the wrong verdict, and then "as expected" if none did. */
__attribute__((unused)) static int run_schedules(const struct schedule *table, size_t count) {
    int wrong = 0;
    for (running = table; running < table + count; running++) {
        uint64_t before = ae_violation_count();
        interleave(run_region, running->between);
        if ((ae_violation_count() > before) != (running->expected == VIOLATION)) {
            printf("%s: expected %s\n", running->name, running->expected == VIOLATION ? "a violation" : "silence");
            wrong++;
        }
    }
    if (!wrong) puts("as expected");
    return wrong;
}

#define RUN_SCHEDULES(table) run_schedules(table, sizeof table / sizeof *table)

#endif

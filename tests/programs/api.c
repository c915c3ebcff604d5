/* The C API alone, in a program built with an ordinary compiler. The first argument picks a scenario. */
#include <errno.h>
#include <string.h>

#include "schedule.h"

/* Keys that are no addresses. */
#define KEY(number) ((const char *)(uintptr_t)(number))
static const char *const X = KEY(0x1000), *const LOCK = KEY(0x1000), *const TOP = KEY(UINTPTR_MAX - 3);

STEP(nothing, )
STEP(read_x, ae_read(X, 8))
STEP(write_x, ae_write(X, 8))
STEP(write_next, ae_write(X + 8, 8))
STEP(write_nothing, ae_write(X, 0))
STEP(write_around, ae_write(X - 1000, 2000))
STEP(write_top, ae_write(TOP, 100))
STEP(write_null, ae_write(NULL, 1))
STEP(write_and_forget, write_x(); ae_forget(X, 8))
STEP(lock, ae_acquire(LOCK); ae_release(LOCK))
STEP(share, ae_acquire_shared(LOCK); ae_release(LOCK))
STEP(post, ae_signal(X))
STEP(await, ae_await(X))
STEP(await_and_post, await(); post())
STEP(nested_read, ae_begin(NULL); read_x(); ae_end())

static uint64_t token;
static pthread_t child;
static void *announce_start(void *unused) {
    ae_start(token);
    return unused;
}
STEP(create, token = ae_fork(); pthread_create(&child, NULL, announce_start, NULL))
STEP(join, pthread_join(child, NULL); ae_join(token))

static ae_fiber *fiber;
STEP(write_in_fiber, read_x(); ae_fiber_switch(fiber); write_x(); ae_fiber_switch(NULL))
STEP(begin_in_fiber, ae_fiber_switch(fiber); ae_begin("fiber"); write_next(); ae_fiber_switch(NULL))
STEP(end_in_fiber, ae_fiber_switch(fiber); write_next(); ae_end(); ae_fiber_switch(NULL))

static const struct schedule SCHEDULES[] = {
    SCHEDULE(VIOLATION, read_x, write_x, write_x),
    SCHEDULE(VIOLATION, nested_read, write_around, nested_read),
    SCHEDULE(SILENT, read_x, write_next, write_x),
    SCHEDULE(SILENT, read_x, write_nothing, write_x),
    SCHEDULE(VIOLATION, write_top, write_top, write_top),
    SCHEDULE(VIOLATION, write_null, write_null, write_null),
    SCHEDULE(SILENT, write_top, write_null, write_top),
    SCHEDULE(SILENT, read_x, write_and_forget, write_x),
    SCHEDULE(VIOLATION, lock, lock, lock),
    SCHEDULE(SILENT, write_x, lock, write_x),
    SCHEDULE(SILENT, share, share, share),
    SCHEDULE(VIOLATION, share, lock, share),
    SCHEDULE(VIOLATION, post, await_and_post, await),
    SCHEDULE(SILENT, post, await, post),
    SCHEDULE(VIOLATION, create, nothing, join),
    SCHEDULE(VIOLATION, write_in_fiber, nothing, read_x),
    SCHEDULE(SILENT, begin_in_fiber, end_in_fiber, nothing),
    SCHEDULE(VIOLATION, begin_in_fiber, write_next, end_in_fiber),
};

STEP(update, ae_begin("up\033[2Jdate"); read_x(); be_interrupted(); errno = EDOM; write_x(); CHECK(errno == EDOM); ae_end())
STEP(update_at_exit, interleave(update, write_x))

static void on_violation(const char *report, void *calls) {
    CHECK(strstr(report, "balance") && ae_violation_count() == 1);
    ++*(int *)calls;
}

static void *exit_in_region(void *unused) {
    ae_begin("unfinished");
    return unused;
}

static void misuse(void) {
    ae_end();
    ae_release(LOCK);
    ae_read(X, SIZE_MAX);
    pthread_create(&child, NULL, exit_in_region, NULL);
    pthread_join(child, NULL);
}

int main(int argc, char **argv) {
    const char *scenario = argc > 1 ? argv[1] : "";
    if (!strcmp(scenario, "at-exit")) atexit(update_at_exit);
    ae_name(X, 8, "balance");
    if (!strcmp(scenario, "callback")) {
        int calls = 0;
        ae_set_violation_callback(on_violation, &calls);
        interleave(update, write_x);
        printf("calls %d\n", calls);
    }
    if (!strcmp(scenario, "misuse")) misuse(), misuse();
    if (!strcmp(scenario, "schedules")) {
        fiber = ae_fiber_create();
        RUN_SCHEDULES(SCHEDULES);
        ae_fiber_destroy(fiber);
    }
    puts("finished");
    return 0;
}

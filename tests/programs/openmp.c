/* OpenMP's constructs on forced schedules. */
#include <omp.h>
#include <string.h>

#include "schedule.h"

static long x, y, z;
static long double wide;
static omp_lock_t lock;
static omp_nest_lock_t nest;

#define DO(pragma) _Pragma(#pragma)

STEP(critical, DO(omp critical) { __asm__ volatile(""); })
STEP(critical_a, DO(omp critical(a)) { __asm__ volatile(""); })
STEP(critical_b, DO(omp critical(b)) { __asm__ volatile(""); })
STEP(hold, omp_set_lock(&lock); omp_unset_lock(&lock))
STEP(try_hold, CHECK(omp_test_lock(&lock)); omp_unset_lock(&lock))
STEP(take, omp_set_lock(&lock))
STEP(give, omp_unset_lock(&lock))
STEP(fail_to_take, CHECK(!omp_test_lock(&lock)))
STEP(hold_twice, omp_set_nest_lock(&nest); CHECK(omp_test_nest_lock(&nest) == 2); omp_unset_nest_lock(&nest);
     omp_unset_nest_lock(&nest))
STEP(add, DO(omp atomic) x++)
STEP(look, long seen; DO(omp atomic read) seen = x; CHECK(seen >= 0))

static const struct schedule schedules[] = {
    SCHEDULE(VIOLATION, critical, critical, critical),
    SCHEDULE(VIOLATION, critical_a, critical_a, critical_a),
    SCHEDULE(SILENT, critical_a, critical_b, critical_a),
    SCHEDULE(SILENT, critical, critical_a, critical),
    SCHEDULE(VIOLATION, hold, try_hold, hold),
    SCHEDULE(SILENT, take, fail_to_take, give),
    SCHEDULE(VIOLATION, hold_twice, hold_twice, hold_twice),
    SCHEDULE(VIOLATION, look, add, add),
    SCHEDULE(SILENT, look, look, add),
};

/* In each of the next, x is read, and y written by another thread. Only the construct orders the two. */
#define READ_X CHECK(__atomic_load_n(&x, __ATOMIC_RELAXED) >= 0)
#define WRITE_Y __atomic_store_n(&y, 1, __ATOMIC_RELAXED)

static volatile int stage;
UNSEEN static void reach(int next) { stage = next; }
UNSEEN static void await_stage(int mine) {
    while (stage != mine) sched_yield();
}

STEP(write_x, __atomic_store_n(&x, 1, __ATOMIC_RELAXED))
STEP(read_y, CHECK(__atomic_load_n(&y, __ATOMIC_RELAXED) >= 0))
STEP(by_start, READ_X; DO(omp parallel num_threads(2)) if (omp_get_thread_num() == 1) WRITE_Y)
STEP(by_end, DO(omp parallel num_threads(2)) if (omp_get_thread_num() == 1) READ_X; WRITE_Y)
STEP(by_loop, READ_X; DO(omp parallel for num_threads(2) schedule(dynamic)) for (int i = 0; i < 2; i++) WRITE_Y)
STEP(by_barrier, DO(omp parallel num_threads(2)) {
    if (omp_get_thread_num() == 0) READ_X;
    DO(omp barrier)
    if (omp_get_thread_num() == 1) WRITE_Y;
})
STEP(by_nothing, reach(0); DO(omp parallel num_threads(2)) {
    DO(omp barrier)
    if (omp_get_thread_num() == 0) {
        READ_X;
        reach(1);
    } else {
        await_stage(1);
        WRITE_Y;
    }
})
STEP(by_task, reach(0); DO(omp parallel num_threads(2)) if (omp_get_thread_num() == 0) {
    READ_X;
    DO(omp task) {
        WRITE_Y;
        reach(1);
    }
    await_stage(1);
})
STEP(by_taskwait, reach(0); DO(omp parallel num_threads(2)) if (omp_get_thread_num() == 0) {
    DO(omp task) {
        READ_X;
        reach(1);
    }
    await_stage(1);
    DO(omp taskwait)
    WRITE_Y;
})

static const struct schedule orders[] = {
    SCHEDULE(VIOLATION, write_x, by_start, read_y),   SCHEDULE(VIOLATION, write_x, by_end, read_y),
    SCHEDULE(VIOLATION, write_x, by_loop, read_y),    SCHEDULE(VIOLATION, write_x, by_barrier, read_y),
    SCHEDULE(SILENT, write_x, by_nothing, read_y),    SCHEDULE(VIOLATION, write_x, by_task, read_y),
    SCHEDULE(VIOLATION, write_x, by_taskwait, read_y),
};

static long fibonacci(int n) {
    long a, b;
    if (n < 2) return n;
#pragma omp task shared(a)
    a = fibonacci(n - 1);
#pragma omp task shared(b) if (n > 5)
    b = fibonacci(n - 2);
#pragma omp taskwait
    return a + b;
}

static void tally(long amount) {
#pragma omp critical
    z += amount;
}

/* Correct code, whose results must be those of a run without us. */
static int compute(void) {
    long sum = 0, result = 0;
    _Alignas(64) char text[100] = "aligned";
#pragma omp parallel num_threads(3)
    {
#pragma omp single
        result = fibonacci(15);
#pragma omp for reduction(+ : sum) schedule(guided)
        for (int i = 0; i < 1000; i++) sum += i;
        for (int i = 0; i < 100; i++) {
#pragma omp task firstprivate(text) depend(out : y)
            tally(!strcmp(text, "aligned") && (uintptr_t)text % 64 == 0);
        }
#pragma omp critical(wide)
        wide += 0.5;
    }
#pragma omp parallel sections num_threads(2)
    {
        tally(1);
#pragma omp section
        tally(2);
    }
    printf("%ld %ld %ld %.1Lf\n", result, sum, z, wide);
    return 0;
}

int main(int argc, char **argv) {
    omp_init_lock(&lock);
    omp_init_nest_lock(&nest);
    if (argc > 1 && !strcmp(argv[1], "compute")) return compute();
    return RUN_SCHEDULES(schedules) + RUN_SCHEDULES(orders);
}

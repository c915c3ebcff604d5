/* ThreadSanitizer's annotations. With no argument this runs the table, and otherwise the scene that is named. */
#include <sanitizer/tsan_interface.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>

#include "schedule.h"

typedef void marker(const char *file, int line);
typedef void object_marker(const char *file, int line, void *object);
marker AnnotateIgnoreReadsBegin, AnnotateIgnoreReadsEnd, AnnotateIgnoreSyncBegin, AnnotateIgnoreSyncEnd;
object_marker AnnotateHappensBefore, AnnotateHappensAfter, AnnotateRWLockDestroy;
void AnnotateRWLockAcquired(const char *, int, void *, long), AnnotateRWLockReleased(const char *, int, void *, long);
void __tsan_read4_pc(void *, void *), __tsan_write_range_pc(void *, size_t, void *);

static atomic_int word;
static pthread_mutex_t inner = PTHREAD_MUTEX_INITIALIZER;
int x, attempts, object, copy[32];

/* A spin lock that keeps statistics under a mutex, all of which is its own business. */
static void count_attempt(void) {
    pthread_mutex_lock(&inner);
    attempts++;
    memset(copy, attempts, sizeof copy);
    pthread_mutex_unlock(&inner);
}

static int try_lock(void) {
    __tsan_mutex_pre_lock(&word, __tsan_mutex_try_lock);
    count_attempt();
    int failed = atomic_exchange(&word, 1);
    __tsan_mutex_post_lock(&word, __tsan_mutex_try_lock | (failed ? __tsan_mutex_try_lock_failed : 0), 0);
    return !failed;
}

static void lock(void) {
    __tsan_mutex_pre_lock(&word, 0);
    do count_attempt();
    while (atomic_exchange(&word, 1) && sched_yield() == 0);
    __tsan_mutex_post_lock(&word, 0, 0);
}

static void unlock(void) {
    __tsan_mutex_pre_unlock(&word, 0);
    count_attempt();
    word = 0;
    __tsan_mutex_post_unlock(&word, 0);
}

static void take(unsigned flags, int levels) {
    __tsan_mutex_pre_lock(&object, flags);
    __tsan_mutex_post_lock(&object, flags, levels);
}

static int drop(unsigned flags) {
    int levels = __tsan_mutex_pre_unlock(&object, flags);
    __tsan_mutex_post_unlock(&object, flags);
    return levels;
}

STEP(nothing, )
STEP(add, x++)
STEP(hold, lock(); x++; unlock())
STEP(fail_to_lock, CHECK(!try_lock()))
STEP(read_hold, take(__tsan_mutex_read_lock, 0); CHECK(drop(__tsan_mutex_read_lock) == 0))
STEP(write_hold, take(0, 0); CHECK(drop(0) == 1))
STEP(drop_both_levels, take(0, 0); take(0, 0); CHECK(drop(__tsan_mutex_recursive_unlock) == 2))
STEP(take_both_levels, take(__tsan_mutex_recursive_lock, 2); drop(0); CHECK(drop(__tsan_mutex_recursive_unlock) == 1))
STEP(renewed_hold, __tsan_mutex_destroy(&object, 0); write_hold())
STEP(static_hold, __tsan_mutex_create(&object, __tsan_mutex_linker_init); write_hold())
STEP(add_in_signal, __tsan_mutex_pre_signal(&word, 0); add(); __tsan_mutex_post_signal(&word, 0))
STEP(divert, __tsan_mutex_pre_divert(&word, 0); add(); __tsan_mutex_post_divert(&word, 0))
STEP(add_diverted, __tsan_mutex_pre_signal(&word, 0); divert(); __tsan_mutex_post_signal(&word, 0))
STEP(raise_in_lock, __tsan_mutex_pre_signal(&word, 0); raise(SIGUSR1); count_attempt(); __tsan_mutex_post_signal(0, 0))
STEP(old_read_hold, AnnotateRWLockAcquired("", 0, &object, 0); AnnotateRWLockReleased("", 0, &object, 0))
STEP(old_write_hold, AnnotateRWLockAcquired("", 0, &object, 1); AnnotateRWLockReleased("", 0, &object, 1))
STEP(old_renewed_hold, AnnotateRWLockDestroy("", 0, &object); old_write_hold())
STEP(ask, AnnotateHappensBefore("", 0, &object))
STEP(answer, AnnotateHappensAfter("", 0, &object); AnnotateHappensBefore("", 0, &word))
STEP(hear, AnnotateHappensAfter("", 0, &word))
STEP(add_ignored, AnnotateIgnoreReadsBegin("", 0); add(); AnnotateIgnoreReadsEnd("", 0))
STEP(hold_ignoring_reads, AnnotateIgnoreReadsBegin("", 0); write_hold(); AnnotateIgnoreReadsEnd("", 0))
STEP(hold_ignored, AnnotateIgnoreSyncBegin("", 0); take(0, 0); AnnotateIgnoreSyncEnd("", 0); drop(0))
STEP(add_after_stray_ends, AnnotateIgnoreReadsEnd("", 0); __tsan_mutex_post_divert(&word, 0); add())
STEP(read_for_caller, __tsan_read4_pc(&x, __builtin_return_address(0)))
STEP(write_for_nobody, __tsan_write_range_pc(&x, sizeof x, (void *)-1))
STEP(read_external, __tsan_external_read(&object, NULL, __tsan_external_register_tag("object")))
STEP(write_external, __tsan_external_write(&object, NULL, NULL))
STEP(add_unaligned, __sanitizer_unaligned_store32(&x, __sanitizer_unaligned_load32(&x) + 1))

static const struct schedule table[] = {
    SCHEDULE(SILENT, lock, fail_to_lock, unlock),
    SCHEDULE(VIOLATION, hold, hold, hold),
    SCHEDULE(SILENT, hold, hold, nothing),
    SCHEDULE(SILENT, read_hold, read_hold, read_hold),
    SCHEDULE(VIOLATION, read_hold, write_hold, read_hold),
    SCHEDULE(VIOLATION, drop_both_levels, write_hold, take_both_levels),
    SCHEDULE(SILENT, write_hold, renewed_hold, write_hold),
    SCHEDULE(VIOLATION, write_hold, static_hold, write_hold),
    SCHEDULE(SILENT, add, add_in_signal, add),
    SCHEDULE(SILENT, add_in_signal, add, add),
    SCHEDULE(VIOLATION, add, add_diverted, add),
    SCHEDULE(VIOLATION, add, raise_in_lock, add),
    SCHEDULE(SILENT, count_attempt, raise_in_lock, count_attempt),
    SCHEDULE(SILENT, old_read_hold, old_read_hold, old_read_hold),
    SCHEDULE(VIOLATION, old_read_hold, old_write_hold, old_read_hold),
    SCHEDULE(SILENT, old_write_hold, old_renewed_hold, old_write_hold),
    SCHEDULE(VIOLATION, ask, answer, hear),
    SCHEDULE(SILENT, add, add_ignored, add),
    SCHEDULE(VIOLATION, write_hold, hold_ignoring_reads, write_hold),
    SCHEDULE(SILENT, write_hold, hold_ignored, write_hold),
    SCHEDULE(VIOLATION, add, add_after_stray_ends, add),
    SCHEDULE(VIOLATION, read_for_caller, write_for_nobody, read_for_caller),
    SCHEDULE(VIOLATION, read_external, write_external, read_external),
    SCHEDULE(VIOLATION, add, add_unaligned, add),
};

static void on_signal(int number) { x += number; }

STEP(one_hold, hold())
STEP(two_holds, lock(); int seen = x; unlock(); lock(); x = seen + 1; unlock())
STEP(two_holds_in_a_third, take(0, 0); hold(); be_interrupted(); hold(); drop(0))

/* What abseil's functions of these names annotate, when it is built from source. */
void feign_hold(void) __asm__("_ZN4absl22EvalConditionAnnotatedEv");
void divert_to_allocator(void) __asm__("_ZN4absl27Synch_GetPerThreadAnnotatedEv");
void wait_for_signal(void) __asm__("_ZN4absl7CondVar10WaitCommonEv");

void feign_hold(void) {
    __tsan_mutex_post_lock(&word, 0, 0);
    __tsan_mutex_pre_unlock(&word, 0);
    __tsan_mutex_post_unlock(&word, 0);
    __tsan_mutex_pre_lock(&word, 0);
}

void divert_to_allocator(void) {
    __tsan_mutex_pre_divert(&word, 0);
    count_attempt(), add();
    __tsan_mutex_post_divert(&word, 0);
}

void wait_for_signal(void) {
    __tsan_mutex_pre_unlock(&word, 0);
    word = 0;
    be_interrupted();
    word = 1;
    __tsan_mutex_post_unlock(&word, 0);
    __tsan_mutex_pre_lock(&word, 0);
    __tsan_mutex_post_lock(&word, 0, 0);
}

STEP(lock_when, __tsan_mutex_pre_lock(&word, 0); feign_hold(); divert_to_allocator(); be_interrupted(); word = 1;
     __tsan_mutex_post_lock(&word, 0, 0); unlock())
STEP(wait_in_another_hold, take(0, 0); lock(); wait_for_signal(); unlock(); drop(0))

static void *repeat(void *action) {
    for (int round = 0; round < 100; round++) (*(step *)action)();
    return NULL;
}

static void contend(step action) {
    pthread_t threads[2];
    for (int index = 0; index < 2; index++) CHECK(pthread_create(&threads[index], NULL, repeat, &action) == 0);
    for (int index = 0; index < 2; index++) CHECK(pthread_join(threads[index], NULL) == 0);
}

int main(int argc, char **argv) {
    signal(SIGUSR1, on_signal);
    if (argc < 2) return RUN_SCHEDULES(table);
    if (!strcmp(argv[1], "one_hold")) contend(one_hold);
    if (!strcmp(argv[1], "two_holds")) contend(two_holds);
    if (!strcmp(argv[1], "nested")) interleave(two_holds_in_a_third, hold);
    if (!strcmp(argv[1], "lock_when")) interleave(lock_when, hold);
    if (!strcmp(argv[1], "wait")) interleave(wait_in_another_hold, hold);
    if (!strcmp(argv[1], "unfinished")) __tsan_mutex_pre_lock(&word, 0);
}

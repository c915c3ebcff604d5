/* Each pthread and C11 primitive, beside the schedule that differs from it in just what makes it silent. */
#define _GNU_SOURCE
#include <errno.h>
#include <semaphore.h>
#include <threads.h>
#include <time.h>

#include "schedule.h"

#define SECTION(name, take, drop) STEP(name, CHECK((take) == 0); CHECK((drop) == 0))

static const struct timespec FAR = {.tv_sec = 1L << 33}, PAST = {0};
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER, other = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static pthread_mutex_t checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_mutex_t robust, *heap;
static pthread_rwlock_t rw = PTHREAD_RWLOCK_INITIALIZER;
static pthread_spinlock_t spin;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static mtx_t c11;
static cnd_t c11_condition;
static sem_t semaphore;

STEP(nothing, )
SECTION(lock, pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex))
SECTION(lock_other, pthread_mutex_lock(&other), pthread_mutex_unlock(&other))
SECTION(trylock, pthread_mutex_trylock(&mutex), pthread_mutex_unlock(&mutex))
SECTION(timedlock, pthread_mutex_timedlock(&mutex, &FAR), pthread_mutex_unlock(&mutex))
SECTION(clocklock, pthread_mutex_clocklock(&mutex, CLOCK_MONOTONIC, &FAR), pthread_mutex_unlock(&mutex))
SECTION(rdlock, pthread_rwlock_rdlock(&rw), pthread_rwlock_unlock(&rw))
SECTION(tryrdlock, pthread_rwlock_tryrdlock(&rw), pthread_rwlock_unlock(&rw))
SECTION(timedrdlock, pthread_rwlock_timedrdlock(&rw, &FAR), pthread_rwlock_unlock(&rw))
SECTION(clockrdlock, pthread_rwlock_clockrdlock(&rw, CLOCK_MONOTONIC, &FAR), pthread_rwlock_unlock(&rw))
SECTION(wrlock, pthread_rwlock_wrlock(&rw), pthread_rwlock_unlock(&rw))
SECTION(trywrlock, pthread_rwlock_trywrlock(&rw), pthread_rwlock_unlock(&rw))
SECTION(timedwrlock, pthread_rwlock_timedwrlock(&rw, &FAR), pthread_rwlock_unlock(&rw))
SECTION(clockwrlock, pthread_rwlock_clockwrlock(&rw, CLOCK_MONOTONIC, &FAR), pthread_rwlock_unlock(&rw))
SECTION(spinlock, pthread_spin_lock(&spin), pthread_spin_unlock(&spin))
SECTION(spin_trylock, pthread_spin_trylock(&spin), pthread_spin_unlock(&spin))
SECTION(c11_lock, mtx_lock(&c11), mtx_unlock(&c11))
SECTION(c11_trylock, mtx_trylock(&c11), mtx_unlock(&c11))
SECTION(c11_timedlock, mtx_timedlock(&c11, &FAR), mtx_unlock(&c11))
SECTION(lock_recursive, pthread_mutex_lock(&recursive), pthread_mutex_unlock(&recursive))
SECTION(lock_heap, pthread_mutex_lock(heap), pthread_mutex_unlock(heap))

/* The region lets go of the lock and takes it again, so an intruder's attempt would follow its release. */
STEP(lock_and_keep, lock(); pthread_mutex_lock(&mutex))
STEP(fail_to_lock, CHECK(pthread_mutex_trylock(&mutex) == EBUSY);
     CHECK(pthread_mutex_timedlock(&mutex, &PAST) == ETIMEDOUT);
     CHECK(pthread_mutex_clocklock(&mutex, CLOCK_MONOTONIC, &PAST) == ETIMEDOUT); lock_other())
STEP(unlock_and_lock_other, pthread_mutex_unlock(&mutex); lock_other())

STEP(lock_twice_over, pthread_mutex_lock(&recursive); lock_recursive(); pthread_mutex_unlock(&recursive))
STEP(keep_checked, CHECK(pthread_mutex_lock(&checked) == 0); CHECK(pthread_mutex_lock(&checked) == EDEADLK))
STEP(fail_to_unlock, CHECK(pthread_mutex_unlock(&checked) == EPERM))
STEP(relock_checked, for (int i = 0; i < 2; i++) CHECK(pthread_mutex_unlock(&checked) == 0 && (i || !pthread_mutex_lock(&checked))))

static void *die_holding(void *unused) {
    pthread_mutex_lock(&robust);
    return unused;
}
SECTION(lock_robust, pthread_mutex_lock(&robust), pthread_mutex_unlock(&robust))
STEP(abandon_robust, pthread_t thread; pthread_create(&thread, NULL, die_holding, NULL); pthread_join(thread, NULL))
STEP(inherit_robust, CHECK(pthread_mutex_lock(&robust) == EOWNERDEAD); pthread_mutex_consistent(&robust);
     pthread_mutex_unlock(&robust))

STEP(post, sem_post(&semaphore))
STEP(post_twice, post(); post())
STEP(take, CHECK(sem_wait(&semaphore) == 0))
STEP(take_and_post, CHECK(sem_trywait(&semaphore) == 0); post())
STEP(timed_take, CHECK(sem_timedwait(&semaphore, &FAR) == 0))
STEP(lock_post_and_drain, lock(); post(); while (sem_trywait(&semaphore) == 0) {})
STEP(fail_to_take, CHECK(sem_trywait(&semaphore) == -1 && errno == EAGAIN))

/* A wait lets go of its mutex and takes it again, unseen by the mutex functions. */
STEP(hold, pthread_mutex_lock(&mutex); pthread_cond_timedwait(&condition, &mutex, &PAST); pthread_mutex_unlock(&mutex))
STEP(c11_hold, mtx_lock(&c11); cnd_timedwait(&c11_condition, &c11, &PAST); mtx_unlock(&c11))

static pthread_once_t once = PTHREAD_ONCE_INIT, done_before = PTHREAD_ONCE_INIT;
static once_flag c11_once = ONCE_FLAG_INIT;
STEP(run_once, pthread_once(&once, nothing))
STEP(once_and_lock, run_once(); lock())
STEP(run_c11_once, call_once(&c11_once, nothing))
STEP(c11_once_and_lock, run_c11_once(); lock())
STEP(pass_once, pthread_once(&done_before, nothing))

static void *lock_in_thread(void *unused) {
    lock();
    pthread_exit(unused);
}
static int lock_in_c11_thread(void *unused) {
    lock();
    return unused == NULL;
}
static pthread_t child;
static thrd_t c11_child;
STEP(create, pthread_create(&child, NULL, lock_in_thread, NULL))
STEP(join, pthread_join(child, NULL))
STEP(timed_join, CHECK(pthread_timedjoin_np(child, NULL, &FAR) == 0))
STEP(c11_create, thrd_create(&c11_child, lock_in_c11_thread, NULL))
STEP(c11_join, int result; thrd_join(c11_child, &result); CHECK(result == 1))

STEP(renew_and_lock, lock(); pthread_mutex_destroy(&mutex); pthread_mutex_init(&mutex, NULL))
UNSEEN static void initialise_statically(pthread_mutex_t *lock) { *lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER; }
STEP(lock_and_reallocate, lock_heap(); volatile uintptr_t old = (uintptr_t)heap;
     void *moved = realloc((void *)old, sizeof *heap); CHECK((uintptr_t)moved == old); initialise_statically(moved))

static const struct schedule SCHEDULES[] = {
    SCHEDULE(VIOLATION, lock, lock, lock),
    SCHEDULE(SILENT, lock, lock_other, lock),
    SCHEDULE(SILENT, lock, lock, nothing),
    SCHEDULE(SILENT, nothing, lock, lock),
    SCHEDULE(VIOLATION, trylock, timedlock, clocklock),
    SCHEDULE(VIOLATION, clocklock, trylock, timedlock),
    SCHEDULE(SILENT, lock_and_keep, fail_to_lock, unlock_and_lock_other),
    SCHEDULE(VIOLATION, rdlock, wrlock, rdlock),
    SCHEDULE(VIOLATION, wrlock, rdlock, wrlock),
    SCHEDULE(VIOLATION, tryrdlock, trywrlock, timedrdlock),
    SCHEDULE(VIOLATION, timedwrlock, clockrdlock, clockwrlock),
    SCHEDULE(SILENT, rdlock, rdlock, rdlock),
    SCHEDULE(SILENT, tryrdlock, timedrdlock, clockrdlock),
    SCHEDULE(SILENT, rdlock, rdlock, wrlock),
    SCHEDULE(VIOLATION, spinlock, spin_trylock, spinlock),
    SCHEDULE(VIOLATION, c11_lock, c11_trylock, c11_timedlock),
    SCHEDULE(VIOLATION, lock_twice_over, lock_recursive, lock_twice_over),
    SCHEDULE(SILENT, keep_checked, fail_to_unlock, relock_checked),
    SCHEDULE(VIOLATION, lock_robust, abandon_robust, inherit_robust),
    SCHEDULE(VIOLATION, post, take_and_post, take),
    SCHEDULE(SILENT, post_twice, take, timed_take),
    SCHEDULE(SILENT, post, post, post),
    SCHEDULE(SILENT, lock_post_and_drain, fail_to_take, lock),
    SCHEDULE(VIOLATION, hold, lock, hold),
    SCHEDULE(VIOLATION, c11_hold, c11_lock, c11_hold),
    SCHEDULE(VIOLATION, run_once, once_and_lock, lock),
    SCHEDULE(VIOLATION, run_c11_once, c11_once_and_lock, lock),
    SCHEDULE(SILENT, pass_once, pass_once, pass_once),
    SCHEDULE(VIOLATION, create, nothing, join),
    SCHEDULE(VIOLATION, create, nothing, timed_join),
    SCHEDULE(VIOLATION, c11_create, nothing, c11_join),
    SCHEDULE(SILENT, create, join, nothing),
    SCHEDULE(SILENT, lock, renew_and_lock, lock),
    SCHEDULE(VIOLATION, lock_heap, lock_heap, lock_heap),
    SCHEDULE(SILENT, lock_heap, lock_and_reallocate, lock_heap),
};

int main(void) {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&robust, &attributes);
    pthread_spin_init(&spin, 0);
    mtx_init(&c11, mtx_timed);
    cnd_init(&c11_condition);
    sem_init(&semaphore, 0, 0);
    heap = malloc(sizeof *heap);
    initialise_statically(heap);
    pass_once();
    return RUN_SCHEDULES(SCHEDULES);
}

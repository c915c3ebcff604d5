/* Serializable by two-phase locking, with what is hardest for the runtime: neighbouring bytes under different locks,
 * shared readers, blocks that move between threads, threads that come and go, and a region that reaches them all. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "schedule.h"

enum { CELLS = 8, THREADS = 6, GENERATIONS = 3, ROUNDS = 400 };
static pthread_rwlock_t locks[CELLS];
static unsigned char bytes[CELLS];
static long *blocks[CELLS];
static atomic_long finished;
static pthread_t threads[THREADS];

static long transact(unsigned choice) {
    long sum = 0;
    for (int i = 0; i < CELLS; i++) {
        unsigned wanted = choice >> 2 * i & 3;
        if (wanted == 1) pthread_rwlock_rdlock(&locks[i]), sum += bytes[i] + *blocks[i];
        if (wanted != 2) continue;
        pthread_rwlock_wrlock(&locks[i]);
        free(blocks[i]);
        blocks[i] = malloc(sizeof(long));
        *blocks[i] = ++bytes[i];
    }
    for (int i = 0; i < CELLS; i++) {
        unsigned wanted = choice >> 2 * i & 3;
        if (wanted == 1 || wanted == 2) pthread_rwlock_unlock(&locks[i]);
        if (choice % 64 == 0) sched_yield();
    }
    return sum;
}

static void *work(void *seed) {
    unsigned state = (unsigned)(size_t)seed;
    for (int round = 0; round < ROUNDS; round++) transact(rand_r(&state));
    finished++;
    return NULL;
}

UNSEEN static void await_workers(long count) {
    while (*(volatile long *)&finished < count) sched_yield();
}

static void oversee(long generation) {
    for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, work, (void *)(generation * THREADS + i));
    await_workers(generation * THREADS + THREADS / 2);
}

int main(void) {
    for (int i = 0; i < CELLS; i++) pthread_rwlock_init(&locks[i], NULL), blocks[i] = calloc(1, sizeof(long));
    for (long generation = 0; generation < GENERATIONS; generation++) {
        oversee(generation);
        for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    }
    for (int i = 0; i < CELLS; i++) CHECK(*blocks[i] == bytes[i]);
    return 0;
}

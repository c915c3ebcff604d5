/* 64 threads search one sorted table, each search a transaction. Atomic: search. Serializable. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { KEYS = 1 << 14, MAX_THREADS = 256 };
static long keys[KEYS], rounds;

__attribute__((noinline)) long search(long key) {
    long low = 0;
    for (long step = KEYS / 2; step > 0; step /= 2)
        if (keys[low + step] <= key) low += step;
    return low;
}

static void *reader(void *result) {
    unsigned long state = *(long *)result;
    long sum = 0;
    for (long i = 0; i < rounds; i++) {
        state = state * 6364136223846793005UL + 1442695040888963407UL;
        sum += search((state >> 33) % (3 * KEYS));
    }
    *(long *)result = sum;
    return NULL;
}

int main(int argc, char **argv) {
    long threads = argc > 1 ? atol(argv[1]) : 64, results[MAX_THREADS], total = 0;
    pthread_t ids[MAX_THREADS];
    rounds = (argc > 2 ? atol(argv[2]) : 4000000) / threads;
    for (long i = 0; i < KEYS; i++) keys[i] = 3 * i;
    for (long i = 0; i < threads; i++) results[i] = i, pthread_create(&ids[i], NULL, reader, &results[i]);
    for (long i = 0; i < threads; i++) pthread_join(ids[i], NULL), total += results[i];
    printf("total %ld\n", total);
    return 0;
}

/* All threads increment one atomic, each increment a transaction. Atomic: count. Serializable. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_THREADS = 256 };
static atomic_long counter;
static long rounds;

__attribute__((noinline)) void count(void) { atomic_fetch_add(&counter, 1); }

static void *worker(void *unused) {
    for (long i = 0; i < rounds; i++) count();
    return unused;
}

int main(int argc, char **argv) {
    long threads = argc > 1 ? atol(argv[1]) : 4;
    pthread_t ids[MAX_THREADS];
    rounds = (argc > 2 ? atol(argv[2]) : 12000000) / threads;
    for (long i = 0; i < threads; i++) pthread_create(&ids[i], NULL, worker, NULL);
    for (long i = 0; i < threads; i++) pthread_join(ids[i], NULL);
    printf("count %ld\n", atomic_load(&counter));
    return 0;
}

// Each thread fills a small histogram of its own, in long regions. The histograms lie side by side in one page.
// Atomic: tally.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { BINS = 16, SAMPLES = 100000, MAX_THREADS = 256 };
static _Alignas(64) long histograms[MAX_THREADS][BINS];
static long rounds;

__attribute__((noinline)) unsigned long tally(long *bins, unsigned long state) {
    for (int i = 0; i < SAMPLES; i++) {
        state = state * 6364136223846793005 + 1;
        bins[state >> 60]++;
    }
    return state;
}

static void *work(void *index) {
    unsigned long state = (unsigned long)index;
    for (long round = 0; round < rounds; round++) state = tally(histograms[(long)index], state);
    return NULL;
}

int main(int argc, char **argv) {
    long threads = argc > 1 ? atol(argv[1]) : 4, total = 0;
    pthread_t workers[MAX_THREADS];
    rounds = (argc > 2 ? atol(argv[2]) : 1200) / threads;
    for (long i = 0; i < threads; i++) pthread_create(&workers[i], NULL, work, (void *)i);
    for (long i = 0; i < threads; i++) pthread_join(workers[i], NULL);
    for (long i = 0; i < threads; i++) total += histograms[i][0];
    printf("%ld\n", total);
}

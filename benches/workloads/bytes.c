/* Each thread scrambles its own buffer a byte at a time. Atomic: scramble. Serializable. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { BLOCK = 4096, BLOCKS = 256, MAX_THREADS = 256 };
static long rounds;

__attribute__((noinline)) unsigned char scramble(unsigned char *block, unsigned char carry) {
    for (int i = 0; i < BLOCK; i++) block[i] = carry = carry * 31 + block[i] + i;
    return carry;
}

static void *worker(void *result) {
    unsigned char *buffer = calloc(BLOCKS, BLOCK), carry = 1;
    for (long i = 0; i < rounds; i++) carry = scramble(buffer + i % BLOCKS * BLOCK, carry + i);
    free(buffer);
    *(long *)result = carry;
    return NULL;
}

int main(int argc, char **argv) {
    long threads = argc > 1 ? atol(argv[1]) : 4, results[MAX_THREADS], total = 0;
    pthread_t ids[MAX_THREADS];
    rounds = (argc > 2 ? atol(argv[2]) : 20000) / threads;
    for (long i = 0; i < threads; i++) pthread_create(&ids[i], NULL, worker, &results[i]);
    for (long i = 0; i < threads; i++) pthread_join(ids[i], NULL), total += results[i];
    printf("total %ld\n", total);
    return 0;
}

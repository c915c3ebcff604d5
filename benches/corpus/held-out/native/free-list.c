// The ABA problem: a lock-free stack has the same top as before, but no longer the same block under it.
#include "check.h"
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

enum { THREADS = 3, BLOCKS = 8, ROUNDS = 300 };

// Block 0 ends the list.
static struct {
    atomic_uint next, owners;
} blocks[BLOCKS + 1];
// The low half is the top block. In the fix, the high half counts changes.
static _Atomic uint64_t top;
static atomic_int shared_blocks;

static uint64_t successor(uint64_t seen, uint32_t block) {
#ifdef FIXED
    return ((seen >> 32) + 1) << 32 | block;
#else
    (void)seen;
    return block;
#endif
}

static uint32_t pool_take(void) {
    uint64_t seen = atomic_load(&top);
    while ((uint32_t)seen) {
        uint32_t below = atomic_load(&blocks[(uint32_t)seen].next);
        if (atomic_compare_exchange_weak(&top, &seen, successor(seen, below))) break;
    }
    return seen;
}

static void pool_give(uint32_t block) {
    uint64_t seen = atomic_load(&top);
    do atomic_store(&blocks[block].next, (uint32_t)seen);
    while (!atomic_compare_exchange_weak(&top, &seen, successor(seen, block)));
}

// Each task starts before the one before it ends.
static void *stream(void *unused) {
    uint32_t previous = 0;
    for (int round = 0; round < ROUNDS; round++) {
        uint32_t block = pool_take();
        if (block && atomic_fetch_add(&blocks[block].owners, 1) != 0) shared_blocks++;
        if (previous) {
            atomic_fetch_sub(&blocks[previous].owners, 1);
            pool_give(previous);
        }
        previous = block;
    }
    return unused;
}

int main(void) {
    pthread_t threads[THREADS];
    for (int block = 1; block <= BLOCKS; block++) pool_give(block);
    for (int i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, stream, NULL);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    if (shared_blocks) WRONG("a block had two owners, %d times\n", shared_blocks);
}

/* One transaction stays open and reaches every thread, so nothing that they do is ever dead.
 * Atomic: oversee restock. Serializable. */
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { SHELVES = 1024, NOTES = 4096, MAX_THREADS = 256 };
static struct { pthread_mutex_t lock; long stock, deliveries; } shelves[SHELVES];
static sem_t planned;
static long rounds, batch;

__attribute__((noinline)) void oversee(void) {
    batch = 3;
    sem_post(&planned);
    for (;;) pause();
}

__attribute__((noinline)) long restock(int shelf) {
    pthread_mutex_lock(&shelves[shelf].lock);
    long stock = shelves[shelf].stock += batch;
    shelves[shelf].deliveries++;
    pthread_mutex_unlock(&shelves[shelf].lock);
    return stock;
}

static void *overseer(void *unused) {
    oversee();
    return unused;
}

static void *porter(void *seed) {
    unsigned long state = (unsigned long)seed;
    long *notes = calloc(NOTES, sizeof *notes);
    for (long i = 0; i < rounds; i++) {
        state = state * 6364136223846793005UL + 1442695040888963407UL;
        notes[(state >> 47) % NOTES] += restock((state >> 33) % SHELVES);
    }
    return notes;
}

int main(int argc, char **argv) {
    long threads = argc > 1 ? atol(argv[1]) : 4, total = 0;
    pthread_t ids[MAX_THREADS], watching;
    rounds = (argc > 2 ? atol(argv[2]) : 8000000) / threads;
    for (int i = 0; i < SHELVES; i++) pthread_mutex_init(&shelves[i].lock, NULL);
    sem_init(&planned, 0, 0);
    pthread_create(&watching, NULL, overseer, NULL);
    sem_wait(&planned);
    for (long i = 0; i < threads; i++) pthread_create(&ids[i], NULL, porter, (void *)(i + 1));
    for (long i = 0; i < threads; i++) pthread_join(ids[i], NULL);
    for (int i = 0; i < SHELVES; i++) total += shelves[i].stock + shelves[i].deliveries;
    printf("total %ld\n", total);
    return 0;
}

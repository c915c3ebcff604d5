// A thread waits once for a spare buffer and assumes that one is there when it wakes, but a third thread has taken it.
#include "check.h"
#include <pthread.h>
#include <stdatomic.h>

enum { BUFFERS = 2, WRITERS = 4 };

static struct buffer {
    struct buffer *next;
    unsigned events[256];
} buffers[BUFFERS], *spare;
static pthread_mutex_t pool_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t returned = PTHREAD_COND_INITIALIZER;
static atomic_long stat_borrows;

struct buffer *pop_spare(void) {
    struct buffer *first = spare;
    if (first) spare = first->next;
    return first;
}

struct buffer *borrow_buffer(void) {
    atomic_fetch_add_explicit(&stat_borrows, 1, memory_order_relaxed);
    pthread_mutex_lock(&pool_lock);
#ifdef FIXED
    while (!spare) pthread_cond_wait(&returned, &pool_lock);
#else
    if (!spare) pthread_cond_wait(&returned, &pool_lock);
#endif
    struct buffer *mine = pop_spare();
    pthread_mutex_unlock(&pool_lock);
    return mine;
}

void return_buffer(struct buffer *buffer) {
    pthread_mutex_lock(&pool_lock);
    buffer->next = spare;
    spare = buffer;
    pthread_cond_signal(&returned);
    pthread_mutex_unlock(&pool_lock);
}

void fill(struct buffer *buffer, unsigned seed) {
    for (int i = 0; i < 256; i++) buffer->events[i] = seed = seed * 69069 + 1;
}

void *writer(void *unused) {
    for (int batch = 0; batch < 200; batch++) {
        struct buffer *buffer = borrow_buffer();
        if (!buffer) {
            WRONG("woke to an empty pool\n");
            continue;
        }
        fill(buffer, batch);
        return_buffer(buffer);
    }
    return unused;
}

int main(void) {
    pthread_t threads[WRITERS];
    for (int i = 0; i < BUFFERS; i++) return_buffer(&buffers[i]);
    for (int i = 0; i < WRITERS; i++) pthread_create(&threads[i], NULL, writer, NULL);
    for (int i = 0; i < WRITERS; i++) pthread_join(threads[i], NULL);
    return 0;
}

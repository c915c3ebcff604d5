// A callback is stored, and then the future is asked for its result. If that arrives in between, both sides call back.
#include "check.h"
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

enum { QUERIES = 100 };

static struct future {
    pthread_mutex_t lock;
    bool ready;
    void (*callback)(struct future *);
    atomic_int calls;
} futures[QUERIES];

static bool future_ready(struct future *future) {
    pthread_mutex_lock(&future->lock);
    bool ready = future->ready;
    pthread_mutex_unlock(&future->lock);
    return ready;
}

static void future_set_callback(struct future *future, void (*callback)(struct future *)) {
    pthread_mutex_lock(&future->lock);
    future->callback = callback;
#ifdef FIXED
    bool ready = future->ready;
    pthread_mutex_unlock(&future->lock);
#else
    pthread_mutex_unlock(&future->lock);
    bool ready = future_ready(future);
#endif
    if (ready) callback(future);
}

static void future_resolve(struct future *future) {
    pthread_mutex_lock(&future->lock);
    future->ready = true;
    void (*callback)(struct future *) = future->callback;
    pthread_mutex_unlock(&future->lock);
    if (callback) callback(future);
}

static void on_result(struct future *future) {
    atomic_fetch_add(&future->calls, 1);
}

static void *application(void *unused) {
    for (int i = 0; i < QUERIES; i++) future_set_callback(&futures[i], on_result);
    return unused;
}

static void *network(void *unused) {
    for (int i = 0; i < QUERIES; i++) future_resolve(&futures[i]);
    return unused;
}

int main(void) {
    pthread_t one, other;
    for (int i = 0; i < QUERIES; i++) pthread_mutex_init(&futures[i].lock, NULL);
    pthread_create(&one, NULL, application, NULL);
    pthread_create(&other, NULL, network, NULL);
    pthread_join(one, NULL);
    pthread_join(other, NULL);
    for (int i = 0; i < QUERIES; i++)
        if (!future_ready(&futures[i]) || futures[i].calls != 1) WRONG("query %d: %d calls\n", i, futures[i].calls);
}

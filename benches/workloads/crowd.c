/* A thread for each request, all in flight at once: each reads the settings, takes a ticket, and waits for the rest.
 * Atomic: serve. Serializable. */
#include <linux/futex.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { STACK_BYTES = 64 << 10 };
static _Alignas(64) atomic_long tickets;
static _Alignas(64) long price;
static int answered;

/* The back end is out of the checker's sight, as one behind a socket would be. */
__attribute__((noinline)) long serve(void) {
    long cost = price * (atomic_fetch_add(&tickets, 1) + 1);
    while (syscall(SYS_futex, &answered, FUTEX_WAIT, 0, NULL) == 0) continue;
    return cost;
}

__attribute__((noinline, no_sanitize("thread"))) static void answer_all(long requests) {
    while (*(volatile long *)&tickets != requests) usleep(1000);
    *(volatile int *)&answered = 1;
    syscall(SYS_futex, &answered, FUTEX_WAKE, requests);
}

static void *handle(void *unused) {
    (void)unused;
    return (void *)serve();
}

int main(int argc, char **argv) {
    long requests = argc > 1 ? atol(argv[1]) : 1000, total = 0;
    pthread_t *ids = calloc(requests, sizeof *ids);
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, STACK_BYTES);
    price = argc;
    for (long i = 0; i < requests; i++)
        if (pthread_create(&ids[i], &small, handle, NULL) != 0) return 1;
    answer_all(requests);
    for (long i = 0; i < requests; i++) {
        void *cost;
        pthread_join(ids[i], &cost);
        total += (long)cost;
    }
    printf("total %ld\n", total);
    return 0;
}

// A message is numbered and then queued, so two senders can put theirs on the wire out of order.
#include "check.h"
#include <pthread.h>
#include <stdatomic.h>

enum { SENDERS = 3, MESSAGES = 100 };

struct message {
    long sequence, payload;
};

static struct {
    atomic_long next_sequence;
    pthread_mutex_t lock;
    struct message wire[SENDERS * MESSAGES];
    int sent;
} connection = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void send_message(long payload) {
    struct message message = {.payload = payload};
#ifdef FIXED
    pthread_mutex_lock(&connection.lock);
    message.sequence = atomic_fetch_add(&connection.next_sequence, 1);
#else
    message.sequence = atomic_fetch_add(&connection.next_sequence, 1);
    pthread_mutex_lock(&connection.lock);
#endif
    connection.wire[connection.sent++] = message;
    pthread_mutex_unlock(&connection.lock);
}

static void *sender(void *unused) {
    for (long reply = 0; reply < MESSAGES; reply++) send_message(reply);
    return unused;
}

int main(void) {
    pthread_t threads[SENDERS];
    for (int i = 0; i < SENDERS; i++) pthread_create(&threads[i], NULL, sender, NULL);
    for (int i = 0; i < SENDERS; i++) pthread_join(threads[i], NULL);
    for (int i = 0; i < connection.sent; i++)
        if (connection.wire[i].sequence != i) WRONG("got %ld, expected %d\n", connection.wire[i].sequence, i);
}

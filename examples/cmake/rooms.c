#include "rooms.h"

#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int guests[100];

static bool is_free(int room) {
    pthread_mutex_lock(&lock);
    int guest = guests[room];
    pthread_mutex_unlock(&lock);
    return guest == 0;
}

bool book(int room, int guest) {
    if (!is_free(room)) return false;
    pthread_mutex_lock(&lock);
    guests[room] = guest;
    pthread_mutex_unlock(&lock);
    return true;
}

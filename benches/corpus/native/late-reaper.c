// A slot is looked up and then used, and a reaper that runs just once frees it in between. A log line comes first.
#include "check.h"
#include <pthread.h>
#include <unistd.h>

static pthread_mutex_t log_lock = PTHREAD_MUTEX_INITIALIZER, table_lock = PTHREAD_MUTEX_INITIALIZER;
static long log_lines;
static struct { int in_use, touches; } slot = {1, 0};

void log_line(void) {
    pthread_mutex_lock(&log_lock);
    log_lines++;
    pthread_mutex_unlock(&log_lock);
}

void touch_slot(void) {
    log_line();
    pthread_mutex_lock(&table_lock);
    int found = slot.in_use;
#ifndef FIXED
    pthread_mutex_unlock(&table_lock);
    pthread_mutex_lock(&table_lock);
#endif
    if (found && !slot.in_use) WRONG("touched a free slot\n");
    slot.touches += found;
    pthread_mutex_unlock(&table_lock);
}

void *client(void *unused) {
    touch_slot();
    return unused;
}

void *reaper(void *unused) {
    usleep(500);
    pthread_mutex_lock(&table_lock);
    slot.in_use = slot.touches = 0;
    pthread_mutex_unlock(&table_lock);
    log_line();
    return unused;
}

int main(void) {
    pthread_t a, b;
    pthread_create(&a, NULL, client, NULL);
    pthread_create(&b, NULL, reaper, NULL);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
}

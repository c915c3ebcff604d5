// A reference count that is tested for zero after its lock was dropped: both owners may see zero, and both clean up.
// Atomic: release
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

static struct {
    pthread_mutex_t lock;
    atomic_int references;
    atomic_int times_closed;
} file = {PTHREAD_MUTEX_INITIALIZER, 2, 0};

static void release(void) {
    pthread_mutex_lock(&file.lock);
    file.references--;
    pthread_mutex_unlock(&file.lock);
    if (file.references == 0) file.times_closed++;
}

static void *owner(void *unused) {
    release();
    return unused;
}

int main(void) {
    pthread_t owners[2];
    for (int i = 0; i < 2; i++) pthread_create(&owners[i], NULL, owner, NULL);
    for (int i = 0; i < 2; i++) pthread_join(owners[i], NULL);
    printf("times closed: %d\n", file.times_closed);
    return file.times_closed == 1 ? 0 : 1;
}

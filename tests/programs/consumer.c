/* The smallest program with a violation: a whole thread runs between a read and a write. */
#include <aerodrome.h>
#include <pthread.h>

static int shared;

static void *intrude(void *unused) {
    ae_write(&shared, sizeof shared);
    return unused;
}

int main(void) {
    pthread_t intruder;
    ae_begin("update");
    ae_read(&shared, sizeof shared);
    pthread_create(&intruder, NULL, intrude, NULL);
    pthread_join(intruder, NULL);
    ae_write(&shared, sizeof shared);
    ae_end();
    return 0;
}

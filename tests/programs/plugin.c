/* A library that locks and frees in its constructor, which may run before the runtime's, and in its destructor. */
#include <pthread.h>
#include <stdlib.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int count;
void *volatile plugin_block;

int plugin_count(void) {
    pthread_mutex_lock(&lock);
    int result = ++count;
    pthread_mutex_unlock(&lock);
    return result;
}

__attribute__((constructor, destructor)) static void count_and_free(void) {
    plugin_count();
    plugin_block = malloc(100);
    free(plugin_block);
}

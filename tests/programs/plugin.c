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

void plugin_hold(void (*work)(void)) {
    pthread_mutex_lock(&lock);
    work();
    pthread_mutex_unlock(&lock);
}

void (*plugin_forking)(void);
static void before_fork(void) {
    if (plugin_forking) plugin_forking();
    pthread_mutex_lock(&lock);
}
static void after_fork(void) { pthread_mutex_unlock(&lock); }
__attribute__((constructor)) static void watch_forks(void) { pthread_atfork(before_fork, after_fork, after_fork); }

__attribute__((constructor, destructor)) static void count_and_free(void) {
    plugin_count();
    plugin_block = malloc(100);
    free(plugin_block);
}

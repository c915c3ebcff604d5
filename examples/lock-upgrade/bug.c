// A read lock is given up for a write lock, and what was learned under the first is trusted under the second.
// Atomic: intern
#include <pthread.h>
#include <stdio.h>
#include <string.h>

static pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
static const char *names[8];
static int count;

static int find(const char *name) {
    for (int id = 0; id < count; id++)
        if (strcmp(names[id], name) == 0) return id;
    return -1;
}

static int intern(const char *name) {
    pthread_rwlock_rdlock(&lock);
    int id = find(name);
    pthread_rwlock_unlock(&lock);
    if (id >= 0) return id;
    pthread_rwlock_wrlock(&lock);
    names[id = count++] = name;
    pthread_rwlock_unlock(&lock);
    return id;
}

static void *parser(void *name) {
    intern(name);
    return NULL;
}

int main(void) {
    pthread_t parsers[2];
    for (int i = 0; i < 2; i++) pthread_create(&parsers[i], NULL, parser, "main");
    for (int i = 0; i < 2; i++) pthread_join(parsers[i], NULL);
    printf("one name has %d ids\n", count);
    return count == 1 ? 0 : 1;
}

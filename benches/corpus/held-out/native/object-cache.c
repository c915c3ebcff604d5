// A cache hands out an object and takes the caller's reference after unlocking, when it may have been evicted.
#include "check.h"
#include <pthread.h>
#include <stdatomic.h>

enum { THREADS = 3, ROUNDS = 200, SLOTS = 2, IDS = 5 };

// Objects are never reused, so that the harm can be seen without undefined behaviour.
static struct object {
    atomic_int references, destroyed;
    int id;
} objects[THREADS][ROUNDS], *slots[SLOTS];
static pthread_mutex_t cache_lock = PTHREAD_MUTEX_INITIALIZER;

static void object_put(struct object *object) {
    if (atomic_fetch_sub(&object->references, 1) == 1) atomic_store(&object->destroyed, 1);
}

// Takes over the caller's reference, and returns one to the cache's object of the same id.
static struct object *cache_store(struct object *object) {
    pthread_mutex_lock(&cache_lock);
    struct object **slot = &slots[object->id % SLOTS];
    if (*slot && (*slot)->id == object->id) {
        object_put(object);
        object = *slot;
    } else {
        if (*slot) object_put(*slot);
        *slot = object;
    }
#ifdef FIXED
    atomic_fetch_add(&object->references, 1);
    pthread_mutex_unlock(&cache_lock);
#else
    pthread_mutex_unlock(&cache_lock);
    atomic_fetch_add(&object->references, 1);
#endif
    return object;
}

static void *reader(void *own) {
    for (int round = 0; round < ROUNDS; round++) {
        struct object *parsed = (struct object *)own + round;
        parsed->id = round % IDS;
        atomic_init(&parsed->references, 1);
        struct object *object = cache_store(parsed);
        if (atomic_load(&object->destroyed)) WRONG("object %d is used after its end\n", object->id);
        object_put(object);
    }
    return NULL;
}

int main(void) {
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, reader, objects[i]);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
}

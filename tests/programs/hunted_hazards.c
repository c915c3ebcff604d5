/* An update that can be lost, in a program with a mocked clock that keeps its data protected between holds of the lock. */
#include <pthread.h>
#include <sys/mman.h>
#include <time.h>

int clock_gettime(clockid_t clock, struct timespec *time) {
    (void)clock;
    *time = (struct timespec){1000, 0};
    return 0;
}

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static long *balance;

#define UNSEALED(...)                                                                                                  \
    (pthread_mutex_lock(&lock), mprotect(sealed, 1, PROT_READ | PROT_WRITE), __VA_ARGS__,                              \
     mprotect(sealed, 1, PROT_NONE), pthread_mutex_unlock(&lock))

static void *deposit(void *unused) {
    long *sealed = balance, seen;
    UNSEALED(seen = *sealed);
    UNSEALED(*sealed = seen + 10);
    return unused;
}

static void *start(void *unused) { return deposit(unused) ? NULL : balance; }

int main(int argc, char **argv) {
    balance = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    pthread_t other;
    int is_alone = argc > 1 && *argv[1];
    if (!is_alone) pthread_create(&other, NULL, start, NULL);
    start(argv);
    return is_alone ? 0 : pthread_join(other, NULL);
}

/* What real programs do to a runtime. The first argument picks a scenario; with "bug" after it, the program then has a
 * violation in a critical section, to show that checking still works. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "schedule.h"

static pthread_mutex_t outer = PTHREAD_MUTEX_INITIALIZER, inner = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t busy = PTHREAD_MUTEX_INITIALIZER;
static atomic_int stop;
static char **arguments;
long work[64];

STEP(touch, pthread_mutex_lock(&inner); pthread_mutex_unlock(&inner))
STEP(touch_twice, pthread_mutex_lock(&outer); touch(); be_interrupted(); touch(); pthread_mutex_unlock(&outer))
STEP(bug, interleave(touch_twice, touch))

static void *churn_once(void *unused) {
    pthread_mutex_lock(&busy);
    for (int i = 0; i < 64; i++) work[i]++;
    pthread_mutex_unlock(&busy);
    return unused;
}

static void *churn(void *unused) {
    while (!stop) free(churn_once(unused));
    return unused;
}

static pthread_t start(void *(*routine)(void *), size_t stack) {
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    if (stack) pthread_attr_setstacksize(&attributes, stack);
    CHECK(pthread_create(&thread, &attributes, routine, NULL) == 0);
    return thread;
}

static void beside_churn(step action) {
    pthread_t threads[] = {start(churn, 0), start(churn, 0)};
    action();
    stop = 1;
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
}

static int status_of(pid_t child) {
    int status;
    CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status));
    return WEXITSTATUS(status);
}

static void fork_often(void) {
    for (int i = 0; i < 60; i++) {
        pthread_mutex_lock(&outer);
        pid_t child = i % 2 ? fork() : _Fork();
        pthread_mutex_unlock(&outer);
        if (child == 0) {
            for (int j = 0; j < 64; j++) touch(), work[j]++;
            _exit(5);
        }
        CHECK(status_of(child) == 5);
    }
}
STEP(forks, beside_churn(fork_often))

static void bug_in_child(void) {
    pid_t child = fork();
    if (child == 0) bug(), exit(3);
    printf("child %d\n", status_of(child));
}

static void spawn(void) {
    pid_t child = vfork();
    if (child == 0) _exit(4);
    CHECK(status_of(child) == 4 && WEXITSTATUS(system("exit 6")) == 6);
}

STEP(exec, CHECK(chdir("/") == 0); execl("/proc/self/exe", "survive", "nothing", arguments[2], (char *)NULL); abort())
STEP(nothing, )

static void daemonise(void) {
    int finished[2];
    char byte;
    CHECK(pipe(finished) == 0);
    if (fork() != 0) {
        close(finished[1]);
        _exit((int)read(finished[0], &byte, 1));
    }
    CHECK(daemon(0, 1) == 0);
}

static void close_all(void) {
    CHECK(close_range(2, ~0U, 0) == 0);
    CHECK(open("own-data", O_CREAT | O_WRONLY | O_TRUNC, 0600) == 2);
}

static sigjmp_buf escape;
static volatile sig_atomic_t handled;
static atomic_long in_handler;

static void on_alarm(int signal) {
    in_handler++;
    if (++handled % 2 && signal == SIGALRM) siglongjmp(escape, 1);
}

static void take_signals(void) {
    struct sigaction action = {.sa_handler = on_alarm}, seen;
    sigaction(SIGALRM, &action, NULL);
    sigaction(SIGALRM, NULL, &seen);
    CHECK(seen.sa_handler == on_alarm && !(seen.sa_flags & SA_SIGINFO) && signal(SIGALRM, on_alarm) == on_alarm);
    sigset_t alarm;
    sigemptyset(&alarm);
    sigaddset(&alarm, SIGALRM);
    if (!sigsetjmp(escape, 1)) setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
    pthread_sigmask(SIG_UNBLOCK, &alarm, NULL);
    while (handled < 1000) in_handler++;
    pthread_sigmask(SIG_BLOCK, &alarm, NULL);
}

static void *share_counter(void *unused) {
    while (!stop) in_handler++;
    return unused;
}

static void signals(void) {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    pthread_t thread = start(share_counter, 0);
    take_signals();
    stop = 1;
    pthread_join(thread, NULL);
}

/* A handler for one delivery must get it, even if the signal has to wait. */
static pthread_t receiver;
static void *send_each(void *unused) {
    for (int i = 1; i <= 200; i++) await_turn(i), pthread_kill(receiver, SIGUSR1);
    return unused;
}
static void one_shot_signals(void) {
    receiver = pthread_self();
    pthread_t sender = start(send_each, 0);
    for (int i = 1; i <= 200; i++) {
        sysv_signal(SIGUSR1, on_alarm);
        give_turn(i);
        while (handled < i) in_handler++;
    }
    pthread_join(sender, NULL);
}

static void use_alternate_stack(void *memory) { CHECK(sigaltstack(&(stack_t){memory, 0, 1 << 18}, NULL) == 0); }
static void handle(int signal, void (*handler)(int)) {
    CHECK(sigaction(signal, &(struct sigaction){.sa_handler = handler, .sa_flags = SA_ONSTACK}, NULL) == 0);
}
static void count_signal(int signal) { handled += signal != 0; }
static void jump_away(int signal) { siglongjmp(escape, signal); }

static void start_timer(int signal, long nanoseconds) {
    timer_t timer;
    handle(signal, count_signal);
    CHECK(timer_create(CLOCK_MONOTONIC, &(struct sigevent){.sigev_signo = signal}, &timer) == 0);
    CHECK(timer_settime(timer, 0, &(struct itimerspec){{0, nanoseconds}, {0, nanoseconds}}, NULL) == 0);
}

static void block_signals(void) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    CHECK(!sigismember(&before, SIGUSR1) && !sigismember(&before, SIGUSR2));
}

STEP(two_signals, start_timer(SIGUSR1, 61003); start_timer(SIGUSR2, 50021); while (handled < 20000) touch();
     block_signals())

/* Each new label takes the runtime to a stack of its own, while a second handler wants the alternate one. */
static void name_regions(int signal) {
    for (int i = 0; i < 2000; i++) ae_begin((char[]){'a' + i % 26, 'a' + i / 26 % 26, 'a' + i / 676, signal, 0}), ae_end();
}
STEP(nested_handlers, use_alternate_stack(malloc(1 << 18)); handle(SIGHUP, name_regions); start_timer(SIGUSR1, 50000);
     raise(SIGHUP); block_signals())

static atomic_int *read_only;
static void *load_read_only(void *unused) { return *read_only ? NULL : unused; }
static void faulting_atomic(void) {
    read_only = mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    handle(SIGSEGV, jump_away);
    if (!sigsetjmp(escape, 1)) ++*read_only;
    pthread_join(start(load_read_only, 0), NULL);
}

static void recurse(void) {
    pthread_spinlock_t own;
    pthread_spin_init(&own, 0);
    pthread_spin_lock(&own), pthread_spin_unlock(&own);
    if (!stop) recurse();
    pthread_spin_destroy(&own);
}
static void *overflow_stack(void *unused) {
    use_alternate_stack(malloc(1 << 18));
    if (!sigsetjmp(escape, 1)) recurse();
    raise(SIGUSR1);
    return unused;
}
STEP(overflow, handle(SIGSEGV, jump_away); handle(SIGUSR1, count_signal); pthread_join(start(overflow_stack, 1 << 17), NULL);
     CHECK(handled == 1))

/* The alternate stack is part of the main thread's, and so lies above that of any other. */
STEP(signalled_region, touch(); raise(SIGUSR1); be_interrupted(); touch())
static void *be_signalled(void *memory) {
    use_alternate_stack(memory);
    interleave(signalled_region, touch);
    return NULL;
}
static void handler_above(void) {
    char memory[1 << 18];
    pthread_t thread;
    handle(SIGUSR1, count_signal);
    pthread_create(&thread, NULL, be_signalled, memory);
    pthread_join(thread, NULL);
}

/* The plugin's fork handler waits for a lock, whose holder then calls a function for the first time. */
STEP(first_call, give_turn(1); await_turn(2); ae_begin("new"); ae_end())
static void *hold_plugin(void *unused) {
    ((void (*)(step))dlsym(RTLD_DEFAULT, "plugin_hold"))(first_call);
    return unused;
}
STEP(forking, give_turn(2))
static void fork_handlers(void) {
    *(step *)dlsym(RTLD_DEFAULT, "plugin_forking") = forking;
    pthread_t thread = start(hold_plugin, 0);
    await_turn(1);
    pid_t child = fork();
    if (child == 0) _exit(5);
    CHECK(status_of(child) == 5 && pthread_join(thread, NULL) == 0);
}

static void libraries(void) {
    for (int i = 0; i < 20; i++) {
        CHECK(!dlopen("no-such-library.so", RTLD_NOW));
        touch();
        CHECK(dlerror() != NULL);
        void *library = dlopen("./libplugin.so", RTLD_NOW);
        CHECK(library && ((int (*)(void))dlsym(library, "plugin_count"))() == 2 && dlclose(library) == 0);
    }
}

static pthread_key_t key;
static void destroy(void *round) {
    churn_once(NULL);
    if ((uintptr_t)round < 4) pthread_setspecific(key, (char *)round + 1);
}
static void *set_key(void *unused) { return pthread_setspecific(key, (void *)1) ? NULL : unused; }
STEP(destructors, pthread_key_create(&key, destroy); for (int i = 0; i < 20; i++) pthread_join(start(set_key, 0), NULL))

static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
static void unlock(void *mutex) { CHECK(pthread_mutex_unlock(mutex) == 0); }
static void *wait_for_ever(void *unused) {
    pthread_mutex_lock(&busy);
    pthread_cleanup_push(unlock, &busy);
    give_turn(1);
    for (;;) pthread_cond_wait(&never, &busy);
    pthread_cleanup_pop(1);
    return unused;
}
static void *spin_for_ever(void *unused) {
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    give_turn(1);
    for (;;) __asm__ volatile("pause");
    return unused;
}
static void cancel(void *(*routine)(void *)) {
    void *result;
    give_turn(0);
    pthread_t thread = start(routine, 0);
    await_turn(1);
    churn_once(NULL);
    CHECK(pthread_cancel(thread) == 0 && pthread_join(thread, &result) == 0 && result == PTHREAD_CANCELED);
    churn_once(NULL);
}
STEP(cancel_wait, cancel(wait_for_ever))
STEP(cancel_anywhere, cancel(spin_for_ever))

static void *bug_keeping_errno(void *unused) {
    errno = EDOM;
    churn_once(NULL);
    CHECK(errno == EDOM);
    if (arguments[2]) bug();
    return unused;
}
STEP(small_stack, pthread_join(start(bug_keeping_errno, PTHREAD_STACK_MIN), NULL))

static long peak_kib(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_maxrss;
}

static void many_threads(void) {
    long early = 0;
    for (int i = 0; i < 100000; i++) {
        pthread_t thread = start(churn_once, 1 << 16);
        if (i % 100) pthread_join(thread, NULL);
        else pthread_detach(thread);
        if (i == 5000) early = peak_kib();
    }
    CHECK(peak_kib() - early < 2048);
}

static void many_blocks(void) {
    long early = peak_kib();
    for (int i = 0; i < 1000000; i++) {
        pthread_mutex_lock(&busy);
        volatile char *block = malloc(8);
        block[0] = 1, block[1] = 1, block[2] = 1, block[3] = 1;
        free((void *)block);
        pthread_mutex_unlock(&busy);
    }
    CHECK(peak_kib() - early < 2048);
}

static pthread_barrier_t all_alive;
static void *meet_all(void *unused) {
    churn_once(NULL);
    pthread_barrier_wait(&all_alive);
    return churn_once(unused);
}
static void live_threads(void) {
    static pthread_t threads[1000];
    pthread_barrier_init(&all_alive, NULL, 1000);
    for (int i = 0; i < 1000; i++) threads[i] = start(meet_all, 1 << 16);
    for (int i = 0; i < 1000; i++) pthread_join(threads[i], NULL);
    CHECK(work[0] == 2000);
}

/* Under `ulimit -v 400000` the program fits, and its metadata does not. */
static void big_memory(void) {
    enum { BYTES = 100 << 20 };
    for (int i = 0; i < 2; i++) {
        char *block = malloc(BYTES);
        CHECK(block != NULL);
        ae_begin("fill");
        ae_write(block, BYTES);
        ae_end();
    }
}

int main(int argc, char **argv) {
#define SCENARIO(name) if (!strcmp(argv[1], #name)) name(), known = 1
    int known = 0;
    arguments = argv;
    SCENARIO(nothing); SCENARIO(forks); SCENARIO(bug_in_child); SCENARIO(spawn); SCENARIO(exec); SCENARIO(daemonise);
    SCENARIO(close_all); SCENARIO(signals); SCENARIO(one_shot_signals); SCENARIO(libraries); SCENARIO(destructors);
    SCENARIO(cancel_wait); SCENARIO(cancel_anywhere); SCENARIO(small_stack); SCENARIO(many_threads);
    SCENARIO(live_threads); SCENARIO(big_memory); SCENARIO(two_signals); SCENARIO(nested_handlers);
    SCENARIO(faulting_atomic); SCENARIO(overflow); SCENARIO(handler_above); SCENARIO(fork_handlers);
    SCENARIO(many_blocks);
    CHECK(known);
    if (argc > 2) bug();
    puts("finished");
    return 0;
}

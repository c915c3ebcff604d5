/* Each way to make a process, while another thread is in the runtime. The argument names the way. */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/sched.h>
#include <pty.h>
#include <sanitizer/linux_syscall_hooks.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "schedule.h"

enum { CHILDREN = 20, CHILD_STATUS = 5 };

static pthread_mutex_t outer = PTHREAD_MUTEX_INITIALIZER, inner = PTHREAD_MUTEX_INITIALIZER;
static atomic_long counter;
static atomic_int stop;
static char stack[1 << 18];
static volatile sig_atomic_t handled_by;

STEP(touch, pthread_mutex_lock(&inner); pthread_mutex_unlock(&inner))
STEP(touch_twice, pthread_mutex_lock(&outer); touch(); be_interrupted(); touch(); pthread_mutex_unlock(&outer))
STEP(bug, interleave(touch_twice, touch))

static void *count(void *unused) {
    while (!stop) counter++;
    return unused;
}

static step in_child;

static int child(void *unused) {
    (void)unused;
    counter++;
    if (in_child) in_child();
    return CHILD_STATUS;
}

static pid_t go_on(long pid) {
    if (pid == 0) _exit(child(NULL));
    return (pid_t)pid;
}

static pid_t by_clone(void) { return clone(child, stack + sizeof stack, SIGCHLD, NULL); }
static pid_t by_sys_fork(void) { return go_on(syscall(SYS_fork)); }
static pid_t by_sys_clone(void) { return go_on(syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0)); }

static pid_t by_sys_clone3(void) {
    struct clone_args arguments = {.exit_signal = SIGCHLD};
    CHECK(syscall(SYS_clone3, 8, sizeof arguments) == -1);
    long pid = syscall(SYS_clone3, &arguments, sizeof arguments);
    /* Containers often hide this call, and programs then do as glibc does. */
    return pid < 0 && errno == ENOSYS ? by_sys_clone() : go_on(pid);
}

static pid_t by_assembly(void) {
    long pid = SYS_fork;
    __sanitizer_syscall_pre_fork();
    __asm__ volatile("syscall" : "+a"(pid) : : "rcx", "r11", "memory");
    __sanitizer_syscall_post_fork(pid);
    return go_on(pid);
}

static pid_t by_announced_fork(void) {
    __sanitizer_syscall_pre_fork();
    long pid = syscall(SYS_fork);
    __sanitizer_syscall_post_fork(pid);
    return go_on(pid);
}

static pid_t by_forkpty(void) {
    int terminal;
    return go_on(forkpty(&terminal, NULL, NULL, NULL));
}

static void parents_handler(int number) { handled_by = number; }
static void childs_handler(int number) { handled_by = -number; }

/* It never leaves its region, and installs a handler that is not its parent's. */
static int borrow(void *unused) {
    ae_begin("left open");
    signal(SIGUSR1, childs_handler);
    _exit(child(unused));
}

static pid_t by_vfork(void) {
    pid_t pid = vfork();
    if (pid == 0) borrow(NULL);
    return pid;
}

static pid_t by_clone_vfork(void) { return clone(borrow, stack + sizeof stack, CLONE_VM | CLONE_VFORK | SIGCHLD, 0); }
static pid_t by_sys_clone_vfork(void) { return go_on(syscall(SYS_clone, CLONE_VFORK | SIGCHLD, 0, 0, 0, 0)); }
static pid_t by_clone_vm(void) { return clone(child, stack + sizeof stack, CLONE_VM | SIGCHLD, NULL); }

static pid_t by_posix_spawn(void) {
    pid_t pid;
    CHECK(posix_spawnp(&pid, "sh", NULL, NULL, (char *[]){"sh", "-c", "exit 5", NULL}, environ) == 0);
    return pid;
}

static int status_of(pid_t pid) {
    int status;
    CHECK(pid > 0 && waitpid(pid, &status, 0) == pid && WIFEXITED(status));
    return WEXITSTATUS(status);
}

/* A second argument says who then has a violation: "parent" or "child". */
int main(int argc, char **argv) {
#define WAY(name) if (!strcmp(argv[1], #name)) make = by_##name
    pid_t (*make)(void) = NULL;
    WAY(clone); WAY(sys_fork); WAY(sys_clone); WAY(sys_clone3); WAY(assembly); WAY(announced_fork); WAY(forkpty);
    WAY(vfork); WAY(clone_vfork); WAY(sys_clone_vfork); WAY(clone_vm); WAY(posix_spawn);

    pthread_t counting;
    signal(SIGUSR1, parents_handler);
    CHECK(make && pthread_create(&counting, NULL, count, NULL) == 0);
    while (!counter) sched_yield();
    for (int made = 0; made < CHILDREN; made++) CHECK(status_of(make()) == CHILD_STATUS);
    stop = 1;
    CHECK(pthread_join(counting, NULL) == 0 && raise(SIGUSR1) == 0 && handled_by == SIGUSR1);

    if (argc > 2 && !strcmp(argv[2], "parent")) bug();
    if (argc > 2 && !strcmp(argv[2], "child")) in_child = bug, printf("child %d\n", status_of(make()));
    puts("finished");
}

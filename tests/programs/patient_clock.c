// For LD_PRELOAD, in tests that rely on provocation. A pause is worth something only if the other threads get to run in
// it, which a busy or stalled machine may not allow. So the clock by which the runtime pauses nearly stands still
// while another thread is waiting for a processor, or has one. The program's own clocks are left alone.
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

// It cannot stop altogether: a thread may be spinning until the paused one goes on.
enum { SLOWDOWN = 20, NANOS = 1000000000 };

static long (*next_syscall)(long, ...);
static atomic_long latest, lag;

static bool is_runnable(int tasks, const char *thread) {
    char text[64] = "";
    int file = next_syscall(SYS_openat, tasks, strcat(strcat(text, thread), "/stat"), O_RDONLY);
    long length = next_syscall(SYS_read, file, text, sizeof text);
    next_syscall(SYS_close, file);
    const char *name_end = length > 0 ? memrchr(text, ')', length) : NULL;
    return name_end && name_end + 2 < text + length && name_end[2] == 'R';
}

static bool is_another_thread_runnable(void) {
    _Alignas(struct dirent64) char entries[2048];
    int tasks = next_syscall(SYS_openat, AT_FDCWD, "/proc/self/task", O_RDONLY | O_DIRECTORY);
    bool found = false;
    for (long length; !found && (length = getdents64(tasks, entries, sizeof entries)) > 0;) {
        for (char *at = entries; !found && at < entries + length; at += ((struct dirent64 *)at)->d_reclen) {
            const char *thread = ((struct dirent64 *)at)->d_name;
            found = thread[0] != '.' && atoi(thread) != gettid() && is_runnable(tasks, thread);
        }
    }
    next_syscall(SYS_close, tasks);
    return found;
}

static void slow_down(struct timespec *time) {
    long now = time->tv_sec * NANOS + time->tv_nsec, before = atomic_exchange(&latest, now);
    if (before != 0 && is_another_thread_runnable()) lag += (now - before) / SLOWDOWN * (SLOWDOWN - 1);
    now -= lag;
    *time = (struct timespec){now / NANOS, now % NANOS};
}

long syscall(long number, ...) {
    if (!next_syscall) next_syscall = (long (*)(long, ...))dlsym(RTLD_NEXT, "syscall");
    long words[6];
    va_list arguments;
    va_start(arguments, number);
    for (int i = 0; i < 6; i++) words[i] = va_arg(arguments, long);
    va_end(arguments);
    long result = next_syscall(number, words[0], words[1], words[2], words[3], words[4], words[5]);
    if (number == SYS_clock_gettime && (int)words[0] == CLOCK_MONOTONIC) slow_down((struct timespec *)words[1]);
    return result;
}

/* Has the processor trap after each instruction, without the runtime knowing. It needs _GNU_SOURCE. */
#ifndef STEPPING_H
#define STEPPING_H

#include <dlfcn.h>
#include <signal.h>

#include "schedule.h"

enum { TRAP_FLAG = 0x100 };

/* A function of libc's, past the runtime. */
UNSEEN static void *unseen(const char *name) { return dlsym(dlopen("libc.so.6", RTLD_LAZY), name); }

/* The runtime would put off a handler that it knew of. */
UNSEEN static void handle_traps(void (*handler)(int, siginfo_t *, void *)) {
    int (*install)(int, struct sigaction *, void *);
    *(void **)&install = unseen("sigaction");
    struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO};
    sigfillset(&action.sa_mask);
    CHECK(install(SIGTRAP, &action, NULL) == 0);
}

#endif

/* Preempts a thread at a chosen instruction, also inside the runtime, by stepping it there. It needs _GNU_SOURCE. */
#ifndef PREEMPTION_H
#define PREEMPTION_H

#include <time.h>

#include "stepping.h"

enum { NAPS_FOR_INTRUDER = 10 };

static volatile long instructions_left;

/* The intruder may need a lock that this thread has, so it is not awaited for long. */
UNSEEN static void count_instruction(int signal, siginfo_t *info, void *context) {
    (void)signal, (void)info;
    if (instructions_left-- > 0) return;
    ((ucontext_t *)context)->uc_mcontext.gregs[REG_EFL] &= ~TRAP_FLAG;
    give_turn(1);
    for (int naps = 0; turn != 2 && naps < NAPS_FOR_INTRUDER; naps++) nanosleep(&(struct timespec){0, 50000}, NULL);
}

/* Runs `action`, and lets the intruder in after so many `instructions`. False if it has fewer. */
UNSEEN static int preempt(step action, long instructions) {
    handle_traps(count_instruction);
    instructions_left = instructions;
    __builtin_ia32_writeeflags_u64(__builtin_ia32_readeflags_u64() | TRAP_FLAG);
    action();
    long left = instructions_left;
    instructions_left = 0;
    /* The next instruction is the last that is stepped. */
    while (turn == 0) {}
    return left < 0;
}

#endif

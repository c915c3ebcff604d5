/* What the hooks log in a thread's journal must be all that it did, and no more. Each round has pages of its own, which
 * its region leases. Another thread then touches one byte, and the verdict must be what a map of the bytes says. */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "stepping.h"

enum { PAGE = 4096, AREA = 4 * PAGE, MAX_ROUNDS = 4096 };
/* Enough accesses for the hooks to start sifting, and then for them to fill the longest journal, of 2^21 entries. */
enum { SIFTED = 20000, OVERFLOWING = 4800000 };
enum use { UNUSED, READ, WRITTEN };

static char *area;
static enum use map[AREA];
static unsigned random_state;
static long rounds, violations;

UNSEEN static unsigned below(unsigned limit) { return (unsigned)rand_r(&random_state) % limit; }

UNSEEN static char *note(unsigned at, unsigned size, enum use use) {
    for (unsigned byte = at; byte < at + size; byte++) map[byte] = use > map[byte] ? use : map[byte];
    return area + at;
}

#define HOOKS(size) void __tsan_read##size(void *), __tsan_write##size(void *);
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)

/* The hooks are called by name, so that each size comes at every alignment, whatever the compiler thinks of that. */
UNSEEN static void touch(unsigned at, unsigned size_bits, enum use use) {
    static void (*const hooks[][2])(void *) = {
        {__tsan_read1, __tsan_write1}, {__tsan_read2, __tsan_write2},   {__tsan_read4, __tsan_write4},
        {__tsan_read8, __tsan_write8}, {__tsan_read16, __tsan_write16},
    };
    hooks[size_bits][use == WRITTEN](note(at, 1u << size_bits, use));
}

/* The intruder is one thread for the whole run. */
static char *intruded;
static enum use intrusion;
static long reply;

UNSEEN static void *intruder(void *unused) {
    for (;;) {
        await_turn(1);
        (intrusion == WRITTEN ? __tsan_write1 : __tsan_read1)(intruded);
        __tsan_write8(&reply);
        give_turn(2);
    }
    return unused;
}

UNSEEN static void let_intrude(unsigned at, enum use use) {
    intruded = area + at, intrusion = use;
    be_interrupted();
}

UNSEEN static void begin_round(void) {
    CHECK(++rounds < MAX_ROUNDS);
    area += AREA;
    for (unsigned at = 0; at < AREA; at++) ((volatile enum use *)map)[at] = UNUSED;
    ae_begin("round");
}

UNSEEN static void end_round(unsigned at, enum use use) {
    uint64_t before = ae_violation_count();
    int conflicts = map[at] == WRITTEN || (map[at] == READ && use == WRITTEN);
    let_intrude(at, use);
    __tsan_read8(&reply);
    ae_end();
    violations += conflicts;
    if ((ae_violation_count() > before) == conflicts) return;
    printf("round %ld, byte %u: expected %s\n", rounds, at, conflicts ? "a violation" : "silence");
    exit(1);
}

/* Fills the journal, on the last page alone. */
UNSEEN static void fill(long accesses) {
    for (long i = 0; i < accesses; i++) {
        /* After freeing, the same bytes must be logged again. */
        if (i % PAGE == 0 && accesses == OVERFLOWING) ae_forget(area + AREA - PAGE, PAGE);
        __tsan_read1(area + AREA - PAGE + i % PAGE);
    }
}

UNSEEN static void sizes(void) {
    for (int round = 0; round < 1500; round++) {
        begin_round();
        unsigned near = (1 + below(2)) * PAGE - 24 + 64 * below(2);
        fill(round % 2 * SIFTED);
        for (int i = 0; i < 6; i++) touch(near + below(32), below(5), below(3) ? READ : WRITTEN);
        fill(round % 100 < 4 ? OVERFLOWING : round % 3 ? 0 : SIFTED);
        end_round(near + below(48), below(2) ? READ : WRITTEN);
    }
}

/* The processor traps after each instruction of one hook, and at the chosen one something happens. */
enum { STEPPED = 100, HANDLED = 200, NEIGHBOUR = 300, LONGEST_HOOK = 48 };
enum mishap { RECALL, HANDLER, LONG_HANDLER, FAULT_HANDLER, MISHAPS };
static enum mishap mishap;
static int steps_left, mishaps;
extern char __executable_start[], etext[];

UNSEEN static void handle(int signal) {
    (void)signal;
    touch(HANDLED, 0, WRITTEN);
    fill(mishap == LONG_HANDLER ? SIFTED : 0);
}

UNSEEN static void trap(int signal, siginfo_t *info, void *context) {
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    char *next = (char *)registers[REG_RIP];
    int is_in_program = next >= __executable_start && next < etext;
    (void)signal, (void)info;
    if (is_in_program && steps_left-- > 0) return;
    registers[REG_EFL] &= ~TRAP_FLAG;
    if (!is_in_program) return;
    mishaps++;
    if (mishap == RECALL) let_intrude(NEIGHBOUR, WRITTEN);
    else syscall(SYS_tgkill, getpid(), gettid(), mishap == FAULT_HANDLER ? SIGBUS : SIGUSR1);
}

UNSEEN static void step_through_write(char *address) {
    __builtin_ia32_writeeflags_u64(__builtin_ia32_readeflags_u64() | TRAP_FLAG);
    __tsan_write1(address);
    /* A shorter way through the hook leaves steps over. */
    while (__builtin_ia32_readeflags_u64() & TRAP_FLAG) __asm__ volatile("" ::: "memory");
}

UNSEEN static void install_raw(int signal) {
    struct { void (*handler)(int); long flags, restorer, mask; } action;
    CHECK(syscall(SYS_rt_sigaction, signal, NULL, &action, sizeof action.mask) == 0);
    action.handler = handle;
    CHECK(syscall(SYS_rt_sigaction, signal, &action, NULL, sizeof action.mask) == 0);
}

UNSEEN static void steps(int has_raw_handlers) {
    handle_traps(trap);
    CHECK(signal(SIGUSR1, handle) != SIG_ERR);
    CHECK(signal(SIGBUS, handle) != SIG_ERR);
    if (has_raw_handlers) install_raw(SIGUSR1), install_raw(SIGBUS);

    for (int step = 0; step < LONGEST_HOOK; step++) {
        for (int variant = 0; variant < MISHAPS * 2 * 3; variant++) {
            begin_round();
            fill(variant % 2 * SIFTED);
            touch(0, 0, WRITTEN);
            mishap = variant / 2 % MISHAPS, steps_left = step;
            step_through_write(note(STEPPED, 1, WRITTEN));
            touch(1, 0, WRITTEN);
            end_round((unsigned[]){STEPPED, HANDLED, 1}[variant / 2 / MISHAPS], READ);
        }
    }
    /* Without leases a hook soon leaves the program. */
    CHECK(has_raw_handlers ? mishaps > 0 : mishaps == rounds);
}

UNSEEN static void start_intruder(void) {
    pthread_t thread;
    give_turn(0);
    CHECK(pthread_create(&thread, NULL, intruder, NULL) == 0);
}

UNSEEN static void one_violation(void) {
    begin_round();
    touch(0, 3, READ), touch(8, 3, WRITTEN);
    end_round(8, READ);
}

/* The child's thread goes on in a region that was logging. */
UNSEEN static void forks(void) {
    int status;
    begin_round();
    touch(0, 3, WRITTEN), touch(8, 3, WRITTEN);
    if (fork() == 0) {
        start_intruder();
        touch(16, 3, WRITTEN), touch(24, 3, WRITTEN);
        end_round(24, READ);
        exit(0);
    }
    CHECK(wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 0);
    end_round(8, READ);
}

/* Checking has stopped, and the hooks must not run past the end of a journal that nobody tends. */
UNSEEN static void untended(void) {
    begin_round();
    touch(0, 0, WRITTEN), touch(1, 0, WRITTEN);
    let_intrude(2, WRITTEN);
    for (long i = 0; i < OVERFLOWING; i++) pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, NULL), touch(1, 0, WRITTEN);
    puts("finished");
    exit(0);
}

static void forbid_membarrier(const char *how) {
    unsigned answer = strstr(how, "kill") ? SECCOMP_RET_KILL_PROCESS : SECCOMP_RET_ERRNO | EPERM;
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_membarrier, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, answer),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {sizeof rules / sizeof *rules, rules};
    int (*control)(int, ...) = prctl;
    if (strstr(how, "unseen")) *(void **)&control = unseen("prctl");
    CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    unsigned every_thread = SECCOMP_FILTER_FLAG_TSYNC;
    if (strstr(how, "seccomp")) CHECK(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, every_thread, &program) == 0);
    else if (strstr(how, "raw")) CHECK(syscall(SYS_prctl, PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0);
    else CHECK(control(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0);
}

/* The filter comes while a region is logging. What it has logged must count, and so must all that follows. */
UNSEEN static void confined(const char *how) {
    begin_round();
    touch(0, 3, WRITTEN), touch(8, 3, WRITTEN);
    forbid_membarrier(how);
    touch(16, 3, WRITTEN);
    end_round(8, READ);
    for (int round = 0; round < 20; round++) one_violation();
    forks();
}

int main(int argc, char **argv) {
    CHECK(argc > 1);
    if (argc > 2 && strcmp(argv[1], "confined")) forbid_membarrier(argv[2]);
    if (argc > 2 && strstr(argv[2], "exec")) execl(argv[0], argv[0], argv[1], NULL);
    area = mmap(NULL, (size_t)MAX_ROUNDS * AREA, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(area != MAP_FAILED);
    start_intruder();
    if (!strcmp(argv[1], "sizes")) sizes();
    if (!strcmp(argv[1], "steps")) steps(0);
    if (!strcmp(argv[1], "raw-handlers")) steps(1);
    if (!strcmp(argv[1], "confined")) confined(argv[2]);
    if (!strcmp(argv[1], "forks")) forks();
    if (!strcmp(argv[1], "untended")) untended();
    if (!strcmp(argv[1], "one")) one_violation();
    CHECK(violations > rounds / 4);
    puts("as expected");
    return 0;
}

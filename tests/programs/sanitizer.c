/* What the sanitizers' runtimes offer to programs, and what clang has no hook for. The argument names a scene. */
#include <limits.h>
#include <sanitizer/tsan_interface.h>
#include <stdatomic.h>
#include <string.h>

#include "schedule.h"

int RunningOnValgrind(void);
double ValgrindSlowdown(void);
const char *ThreadSanitizerQuery(const char *);
size_t __sanitizer_get_allocated_size(const void *), __sanitizer_get_current_allocated_bytes(void);
void __tsan_testonly_barrier_init(unsigned long long *, unsigned), __tsan_testonly_barrier_wait(unsigned long long *);

long total;
static unsigned long long barrier;

__attribute__((noinline)) static void *here(void) { return __builtin_return_address(0); }

static void services(void) {
    char text[PATH_MAX], *block = malloc(100);
    void *offset = NULL;
    CHECK(!RunningOnValgrind() && ValgrindSlowdown() > 1 && *ThreadSanitizerQuery("pure_happens_before") == '1');
    CHECK(__sanitizer_get_allocated_size(block) >= 100 && __sanitizer_get_current_allocated_bytes() >= 100);
    CHECK(__sanitizer_acquire_crash_state() && !__sanitizer_acquire_crash_state());
    CHECK(__sanitizer_get_module_and_offset_for_pc(here(), text, sizeof text, &offset));
    CHECK(strstr(text, "/program") && offset);
    __sanitizer_symbolize_pc(here(), "%f 100%%", text, sizeof text);
    CHECK(!strcmp(text, "services 100%"));
    __sanitizer_symbolize_global(&total, "%g", text, 4);
    CHECK(!strcmp(text, "tot"));
    __sanitizer_set_death_callback(NULL);
    __sanitizer_print_stack_trace();
    free(block);
}

STEP(meet, __tsan_testonly_barrier_wait(&barrier))
STEP(add_slowly, long seen = total; meet(); meet(); total = seen + 1)

static void *add_between(void *unused) {
    meet(), total++, meet();
    return unused;
}

static void lose_update(void) {
    pthread_t thread;
    __tsan_testonly_barrier_init(&barrier, 2);
    CHECK(pthread_create(&thread, NULL, add_between, NULL) == 0);
    add_slowly();
    CHECK(pthread_join(thread, NULL) == 0 && total == 1);
}

#ifdef UNHOOKED
_Atomic double sum;
int most;
#ifdef __clang__
void add_to_sum(void) { __c11_atomic_fetch_add(&sum, 1.0, __ATOMIC_SEQ_CST); }
void raise_most(int to) { __atomic_fetch_max(&most, to, __ATOMIC_SEQ_CST); }
#endif
void add_with_hooks(void) { __atomic_fetch_add(&most, 1, __ATOMIC_SEQ_CST); }
#endif

int main(int argc, char **argv) {
    if (!strcmp(argv[1], "services")) services();
    if (!strcmp(argv[1], "lose_update")) lose_update();
    if (!strcmp(argv[1], "overflow")) printf("%d\n", INT_MAX - 1 + argc), lose_update();
}

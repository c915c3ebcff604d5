/* Linked after the runtime, this makes glibc look like 2.44, which keeps its pointer guard elsewhere than in the
 * thread's header: the word there is zero from hide_guard() until the real longjmp. */
#define _GNU_SOURCE
#include <dlfcn.h>

static unsigned long guard;
static void (*real_longjmp)(void *, int);

void hide_guard(void) {
    real_longjmp = (void (*)(void *, int))dlsym(RTLD_NEXT, "longjmp");
    __asm__ volatile("xchg %0, %%fs:0x30" : "+r"(guard) : : "memory");
}

void longjmp(void *buffer, int value) {
    __asm__ volatile("xchg %0, %%fs:0x30" : "+r"(guard) : : "memory");
    real_longjmp(buffer, value);
}

/* Calls the hooks as rustc's code does. It is linked with libc before the runtime, in rustc's order. */
#include <stdio.h>

void __tsan_init(void), *__tsan_memcpy(void *, const void *, size_t), *__wrap_memset(void *, int, size_t);

int main(void) {
    char text[8];
    __tsan_init();
    __wrap_memset(text, 0, sizeof text);
    puts(__tsan_memcpy(text, "copied", 6));
}

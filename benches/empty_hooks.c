/* The compilers' hooks, doing nothing: what instrumentation costs before any checker runs. */
#include <stdint.h>

#define EMPTY(name) void __tsan_##name(void) {}
#define ACCESSES(size) \
    EMPTY(read##size) EMPTY(write##size) EMPTY(unaligned_read##size) EMPTY(unaligned_write##size)
ACCESSES(1) ACCESSES(2) ACCESSES(4) ACCESSES(8) ACCESSES(16)
EMPTY(init) EMPTY(func_entry) EMPTY(func_exit) EMPTY(read_range) EMPTY(write_range)

#define ATOMICS(bits, type) \
    type __tsan_atomic##bits##_load(type *at) { return __atomic_load_n(at, __ATOMIC_SEQ_CST); } \
    void __tsan_atomic##bits##_store(type *at, type value) { __atomic_store_n(at, value, __ATOMIC_SEQ_CST); } \
    type __tsan_atomic##bits##_fetch_add(type *at, type value) { return __sync_fetch_and_add(at, value); }
ATOMICS(8, uint8_t) ATOMICS(16, uint16_t) ATOMICS(32, uint32_t) ATOMICS(64, uint64_t)
void __tsan_atomic_thread_fence(void) { __sync_synchronize(); }

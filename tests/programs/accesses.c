/* What the compilers' hooks see: bytes, ranges, string functions, atomics, and memory that is used again. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>

#include "schedule.h"

/* Not static, or the compiler would drop stores that nothing reads. */
struct { char left, right; short rest; } pair;
struct __attribute__((packed, aligned(64))) { char padding[61]; long across; } packed;
struct block { char bytes[200]; } block, spare;
char text[64] = "atomic", copy[64];
long counter, *heap;
atomic_int flag;
_Atomic unsigned char tiny;
__int128 wide;
volatile size_t forty = 40;

UNSEEN static void use(long value) { __asm__ volatile("" : : "r"(value) : "memory"); }

STEP(read_left, use(pair.left))
STEP(write_left, pair.left = 1)
STEP(write_right, pair.right = 1)
STEP(read_pair, use(*(volatile int *)&pair))
STEP(increment, counter++)
STEP(read_counter, use(counter))
/* Long enough for the thread to look for open regions, many times. */
STEP(idle, for (int i = 0; i < 200000; i++) use(*(volatile char *)&pair.right))
STEP(idle_and_increment, idle(); increment())
STEP(read_across, use(packed.across))
STEP(write_last_of_across, ((char *)&packed)[68] = 1)
STEP(write_past_across, ((char *)&packed)[69] = 1)
STEP(assign_block, spare = block)
STEP(copy_block, memcpy(&spare, &block, 64))
STEP(move_forty, memmove(&spare, &block, forty))
STEP(clear_block, memset(&block, 0, 64))
STEP(write_byte_39, block.bytes[39] = 0)
STEP(write_byte_40, block.bytes[40] = 0)
STEP(write_byte_199, block.bytes[199] = 0)
STEP(compare_forty, use(memcmp(&block, &spare, forty)))
STEP(measure, use((long)strlen(text)))
STEP(compare_text, use(strcmp(text, "atomic")))
STEP(copy_text, strcpy(copy, text))
STEP(append_text, strncat(copy, text, 2))
STEP(read_copy, use(copy[0]))
STEP(write_terminator, text[6] = 0)
STEP(write_past_terminator, text[7] = 0)

STEP(load, use(atomic_load_explicit(&flag, memory_order_relaxed)))
STEP(store, atomic_store(&flag, 0))
STEP(add, CHECK(atomic_fetch_add(&flag, 0) == 0))
STEP(exchange, int expected = 0; CHECK(atomic_compare_exchange_strong(&flag, &expected, 0)))
STEP(fail_to_exchange, int expected = 7; CHECK(!atomic_compare_exchange_strong(&flag, &expected, 1) && expected == 0))
STEP(wrap_tiny, tiny = 255; CHECK(atomic_fetch_add(&tiny, 1) == 255 && tiny == 0); 
     atomic_fetch_or(&tiny, 6); atomic_fetch_and(&tiny, 3); atomic_fetch_xor(&tiny, 1); CHECK(tiny == 3))
STEP(add_wide, __int128 before = __atomic_fetch_add(&wide, ~0UL, __ATOMIC_SEQ_CST);
     CHECK(__atomic_load_n(&wide, __ATOMIC_SEQ_CST) == before + ~0UL))

/* The intruder knows the address unseen, as it would an allocator's. */
UNSEEN static long *address(void) { return heap; }
UNSEEN static void set_address(long *new) { heap = new; }
STEP(allocate_and_write, set_address(malloc(sizeof(long))); *address() = 1)
STEP(write_heap, *address() = 2)
STEP(write_free_and_reuse, write_heap(); free(address()); CHECK(malloc(sizeof(long)) == address()))
static void map_at(long *where) {
    set_address(mmap(where, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | (where ? MAP_FIXED : 0), -1, 0));
}
STEP(map_and_write, map_at(NULL); *address() = 1)
STEP(write_unmap_and_reuse, write_heap(); munmap(address(), 4096); map_at(address()))

/* Two threads in turn get one stack. The region reaches the first, and is reached by the second. */
static char stack[1 << 18] __attribute__((aligned(4096)));
static void *use_stack(void *action) {
    volatile long local = 1;
    use((long)&local);
    (*(step *)action)();
    local = 2;
    return NULL;
}
static pthread_t on_the_stack(step *action) {
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstack(&attributes, stack, sizeof stack);
    CHECK(pthread_create(&thread, &attributes, use_stack, action) == 0);
    return thread;
}
static void reuse_stack(void) {
    static step first = read_counter, second = write_right;
    pthread_t thread = on_the_stack(&first);
    /* The raw wait tells the checker nothing, where a join would order the two threads. */
    int (*unseen_join)(pthread_t, void **) = dlsym(dlopen("libc.so.6", RTLD_NOW), "pthread_join");
    unseen_join(thread, NULL);
    pthread_join(on_the_stack(&second), NULL);
}

static const struct schedule SCHEDULES[] = {
    SCHEDULE(VIOLATION, read_left, write_left, read_left),
    SCHEDULE(VIOLATION, write_left, read_left, write_left),
    SCHEDULE(SILENT, read_left, read_left, read_left),
    SCHEDULE(SILENT, write_left, write_right, write_left),
    SCHEDULE(VIOLATION, write_right, read_pair, write_left),
    SCHEDULE(VIOLATION, increment, increment, increment),
    SCHEDULE(SILENT, increment, read_counter, read_counter),
    SCHEDULE(VIOLATION, increment, idle_and_increment, increment),
    SCHEDULE(SILENT, increment, idle, increment),
    SCHEDULE(VIOLATION, read_across, write_last_of_across, read_across),
    SCHEDULE(SILENT, read_across, write_past_across, read_across),
    SCHEDULE(VIOLATION, assign_block, write_byte_199, assign_block),
    SCHEDULE(VIOLATION, copy_block, clear_block, copy_block),
    SCHEDULE(SILENT, copy_block, write_byte_199, copy_block),
    SCHEDULE(VIOLATION, move_forty, write_byte_39, compare_forty),
    SCHEDULE(SILENT, move_forty, write_byte_40, compare_forty),
    SCHEDULE(VIOLATION, measure, write_terminator, compare_text),
    SCHEDULE(SILENT, measure, write_past_terminator, copy_text),
    SCHEDULE(VIOLATION, read_copy, copy_text, append_text),
    SCHEDULE(VIOLATION, load, store, load),
    SCHEDULE(VIOLATION, add, load, add),
    SCHEDULE(VIOLATION, load, exchange, fail_to_exchange),
    SCHEDULE(SILENT, load, fail_to_exchange, load),
    SCHEDULE(VIOLATION, wrap_tiny, wrap_tiny, wrap_tiny),
    SCHEDULE(VIOLATION, add_wide, add_wide, add_wide),
    SCHEDULE(VIOLATION, allocate_and_write, write_heap, write_heap),
    SCHEDULE(SILENT, allocate_and_write, write_free_and_reuse, write_heap),
    SCHEDULE(VIOLATION, map_and_write, write_heap, write_heap),
    SCHEDULE(SILENT, map_and_write, write_unmap_and_reuse, write_heap),
    SCHEDULE(SILENT, increment, reuse_stack, read_pair),
};

/* The first region ends a time with none open. */
int main(void) {
    idle();
    return RUN_SCHEDULES(SCHEDULES);
}

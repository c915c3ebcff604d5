/* Ranges that no memory has. Each call ends at once, and one that the kernel refuses forgets nothing. */
#define _GNU_SOURCE
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

#include "schedule.h"

void __tsan_read_range(void *, long), __tsan_write_range(void *, long), __tsan_java_free(void *, size_t);

enum { PAGE = 4096 };
static char *page, *block, *spare;
static volatile size_t all = SIZE_MAX, half = SIZE_MAX / 2, space = 1ul << 47;
static void *volatile top = (void *)-8;

static char *map(char *at) {
    char *mapped = mmap(at, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | (at ? MAP_FIXED : 0), -1, 0);
    CHECK(mapped != MAP_FAILED);
    return mapped;
}

STEP(add, page[100]++)
STEP(add_to_block, block[0]++)
STEP(unmap_all, CHECK(munmap(page, all) && munmap(page, half) && munmap(page, space)); add())
STEP(unmap_unaligned, CHECK(munmap(page + 1, PAGE)); add())
STEP(unmap_one_byte, CHECK(munmap(page, 1) == 0); map(page); add())
STEP(remap_from_all, CHECK(mremap(page, half, PAGE, MREMAP_MAYMOVE) == MAP_FAILED); add())
STEP(remap_to_all, CHECK(mremap(page, PAGE, half, MREMAP_MAYMOVE) == MAP_FAILED); add())
STEP(remap_to_nothing, CHECK(mremap(page, PAGE, 0, 0) == MAP_FAILED); add())
STEP(remap_over, CHECK(mremap(spare, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, page) == page); add())
STEP(grow_to_all, char *grown = realloc(block, half); CHECK(!grown); add_to_block())
STEP(forget_all, ae_forget(page, all); __tsan_java_free(page, half); add())
STEP(forget_top, ae_name(top, all, "top"); ae_forget(top, all); add())
STEP(access_all, ae_read(page, all); ae_write(page, half); __tsan_read_range(page, all); add())
STEP(access_top, ae_write(top, 8); ae_read(top, 64); __tsan_write_range(top, PAGE); ae_signal(top); add())
STEP(scan_all, CHECK(strnlen(page, all) == 0 && memchr(page, 0, half) == page && strncmp(page, "a", all) < 0); add())

static const struct schedule table[] = {
    SCHEDULE(VIOLATION, add, unmap_all, add),
    SCHEDULE(VIOLATION, add, unmap_unaligned, add),
    SCHEDULE(SILENT, add, unmap_one_byte, add),
    SCHEDULE(VIOLATION, add, remap_from_all, add),
    SCHEDULE(VIOLATION, add, remap_to_all, add),
    SCHEDULE(VIOLATION, add, remap_to_nothing, add),
    SCHEDULE(SILENT, add, remap_over, add),
    SCHEDULE(VIOLATION, add_to_block, grow_to_all, add_to_block),
    SCHEDULE(SILENT, add, forget_all, add),
    SCHEDULE(VIOLATION, add, forget_top, add),
    SCHEDULE(VIOLATION, access_all, add, add),
    SCHEDULE(VIOLATION, access_top, access_top, access_top),
    SCHEDULE(VIOLATION, scan_all, scan_all, add),
};

int main(void) {
    page = map(NULL), spare = map(NULL), block = calloc(1, 1);
    return RUN_SCHEDULES(table);
}

/* With -DLIBRARY, a stand-in that exports the methods of a 2026 release of abseil. Without, a program that calls it. */
#include <stdbool.h>

#define METHOD(name) __asm__("_ZN4absl12lts_202605265Mutex" name)

void lock(long *) METHOD("4lockEv"), unlock(long *) METHOD("6unlockEv");
void lock_shared(long *) METHOD("11lock_sharedEv"), unlock_shared(long *) METHOD("13unlock_sharedEv");
bool lock_when(long *, void *condition, long timeout, bool write)
    METHOD("14LockWhenCommonERKNS0_9ConditionENS0_24synchronization_internal13KernelTimeoutEb");

#ifdef LIBRARY
/* The schedules never contend, so counting is enough to show that the calls arrive. */
void lock(long *holds) { ++*holds; }
void unlock(long *holds) { --*holds; }
void lock_shared(long *holds) { ++*holds; }
void unlock_shared(long *holds) { --*holds; }
bool lock_when(long *holds, void *condition, long timeout, bool write) {
    (write ? lock : lock_shared)(holds);
    return !condition && timeout == -1;
}
#else
#include "schedule.h"

static long mutex;

UNSEEN static bool is_held(void) { return mutex == 1; }

STEP(hold, lock(&mutex); CHECK(is_held()); unlock(&mutex))
STEP(read_hold, lock_shared(&mutex); CHECK(is_held()); unlock_shared(&mutex))
STEP(hold_when, CHECK(lock_when(&mutex, NULL, -1, true)); unlock(&mutex))
STEP(read_hold_when, CHECK(lock_when(&mutex, NULL, -1, false)); unlock_shared(&mutex))

static const struct schedule table[] = {
    SCHEDULE(VIOLATION, hold, read_hold, hold),
    SCHEDULE(VIOLATION, read_hold, hold_when, read_hold),
    SCHEDULE(SILENT, read_hold, read_hold_when, read_hold),
};

int main(void) { return RUN_SCHEDULES(table); }
#endif

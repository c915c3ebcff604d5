// Abseil's Mutex and CondVar. With no argument this runs the table, and otherwise the scene that is named.
#include <absl/synchronization/mutex.h>

#include <string>

#include "schedule.h"

static absl::Mutex mutex, outer;
static absl::CondVar changed;
static bool always = true, ready;
static const absl::Condition at_once(&always);
static const absl::Duration hour = absl::Hours(1);
long count;

STEP(nothing, )
STEP(lock, mutex.Lock())
STEP(unlock, mutex.Unlock())
STEP(hold, absl::MutexLock held(&mutex))
STEP(read_hold, absl::ReaderMutexLock held(&mutex))
STEP(released_hold, absl::ReleasableMutexLock held(&mutex); held.Release())
STEP(tried_hold, CHECK(mutex.TryLock()); unlock())
STEP(tried_read_hold, CHECK(mutex.ReaderTryLock()); mutex.ReaderUnlock())
STEP(fail_to_lock, CHECK(!mutex.TryLock() && !mutex.ReaderTryLock()))
STEP(hold_when, CHECK(mutex.LockWhenWithTimeout(at_once, hour)); unlock())
STEP(read_hold_when, mutex.ReaderLockWhen(at_once); mutex.ReaderUnlock())
STEP(read_and_wait, absl::ReaderMutexLock held(&mutex); CHECK(changed.WaitWithTimeout(&mutex, absl::ZeroDuration())))

static const schedule table[] = {
    SCHEDULE(SILENT, hold, hold, nothing),
    SCHEDULE(SILENT, lock, fail_to_lock, unlock),
    SCHEDULE(VIOLATION, hold, hold, hold),
    SCHEDULE(VIOLATION, released_hold, tried_hold, hold_when),
    SCHEDULE(VIOLATION, read_hold_when, hold_when, tried_read_hold),
    SCHEDULE(SILENT, read_hold, read_hold_when, tried_read_hold),
    SCHEDULE(SILENT, read_hold, read_and_wait, read_hold),
};

// Being asked gives the other thread its turn, so the first answer is no.
static bool is_ready(void *) {
    if (!ready) give_turn(1);
    return ready;
}

static const absl::Condition when_ready(is_ready, nullptr);

STEP(make_ready, absl::MutexLock held(&mutex); ready = true; changed.Signal())
STEP(lock_when, mutex.LockWhen(when_ready); count++; unlock())
STEP(await, absl::MutexLock first(&outer), second(&mutex); mutex.Await(when_ready))
STEP(wait_for_signal, absl::MutexLock first(&outer), second(&mutex); while (!is_ready(nullptr)) changed.Wait(&mutex))
STEP(two_holds_in_a_third, absl::MutexLock held(&outer); hold(); be_interrupted(); hold())
STEP(one_hold, absl::MutexLock held(&mutex); count++)
STEP(two_holds, lock(); long seen = count; unlock(); lock(); count = seen + 1; unlock())

static void contend(step action) {
    auto repeat = [](void *action) -> void * {
        for (int round = 0; round < 100; round++) (*static_cast<step *>(action))();
        return nullptr;
    };
    pthread_t threads[2];
    for (pthread_t &thread : threads) CHECK(pthread_create(&thread, nullptr, repeat, &action) == 0);
    for (pthread_t thread : threads) CHECK(pthread_join(thread, nullptr) == 0);
}

int main(int argc, char **argv) {
    if (argc < 2) return RUN_SCHEDULES(table);
    std::string scene = argv[1];
    if (scene == "one_hold") contend(one_hold);
    if (scene == "two_holds") contend(two_holds);
    if (scene == "nested") interleave(two_holds_in_a_third, hold);
    if (scene == "lock_when") interleave(lock_when, make_ready);
    if (scene == "await") interleave(await, make_ready);
    if (scene == "wait") interleave(wait_for_signal, make_ready);
}

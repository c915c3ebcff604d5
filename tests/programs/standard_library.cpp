// Operations of the standard library, each atomic by itself. With an argument, two threads do them all many times.
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <semaphore>
#include <thread>

#include "schedule.h"

static std::shared_ptr<long> owner = std::make_shared<long>(), mortal;
static std::weak_ptr<long> observer, cache;
static std::atomic<std::shared_ptr<long>> published{owner};
static thread_local std::shared_ptr<long> copy;
static std::binary_semaphore binary{1};
static std::counting_semaphore<> seats{2};
static std::atomic_flag flag;
static std::mutex mutex;
static std::condition_variable_any condition;
static long balance;

STEP(keep_copy, copy = owner)
STEP(drop_copy, copy.reset())
STEP(once_copy, keep_copy(); drop_copy())
STEP(keep_locked, observer = owner; copy = observer.lock())
STEP(lock_observer, CHECK(observer.lock()))
STEP(check_expired, observer = mortal = std::make_shared<long>(); CHECK(!observer.expired()))
STEP(let_die, mortal.reset())
STEP(fail_to_lock, CHECK(!observer.lock()))

STEP(keep_loaded, copy = published.load())
STEP(once_load, CHECK(published.load()))
STEP(once_store, published.store(std::make_shared<long>()))
STEP(retry_store, while (!published.compare_exchange_weak(copy, std::make_shared<long>(*copy + 1))) {})
STEP(once_update, keep_loaded(); retry_store())

STEP(once_binary, binary.acquire(); balance++; binary.release())
STEP(take_binary, binary.acquire())
STEP(fail_to_take_binary, CHECK(!binary.try_acquire()))
STEP(give_binary, binary.release())
STEP(take_seat, seats.acquire())
STEP(give_seat, seats.release())
STEP(once_seat, take_seat(); give_seat())

STEP(notify, condition.notify_all())
STEP(wait, std::unique_lock hold(mutex); condition.wait_for(hold, std::chrono::seconds(0)))

STEP(once_spin, while (flag.test_and_set(std::memory_order_acquire)) flag.wait(true); *owner += 1;
     flag.clear(std::memory_order_release); flag.notify_one())
STEP(once_cache, std::lock_guard hold(mutex); copy = cache.lock(); if (!copy) cache = copy = std::make_shared<long>())

static const struct schedule SCHEDULES[] = {
    SCHEDULE(SILENT, keep_copy, once_copy, drop_copy),
    SCHEDULE(SILENT, keep_locked, lock_observer, drop_copy),
    SCHEDULE(VIOLATION, check_expired, let_die, fail_to_lock),
    SCHEDULE(SILENT, keep_loaded, once_load, drop_copy),
    SCHEDULE(VIOLATION, keep_loaded, once_store, once_store),
    SCHEDULE(SILENT, keep_loaded, once_load, once_load),
    SCHEDULE(SILENT, keep_loaded, once_store, retry_store),
    SCHEDULE(SILENT, take_binary, fail_to_take_binary, give_binary),
    SCHEDULE(VIOLATION, once_binary, once_binary, once_binary),
    SCHEDULE(SILENT, take_seat, once_seat, give_seat),
    SCHEDULE(SILENT, notify, wait, notify),
    SCHEDULE(VIOLATION, wait, wait, wait),
};

// libstdc++'s semaphores can go to sleep on a count above 0, and stay there (GCC bug 104928). Provocation finds that.
UNSEEN static void wake_sleepers(void *semaphore) {
    for (int operation : {FUTEX_WAKE, FUTEX_WAKE_PRIVATE}) syscall(SYS_futex, semaphore, operation, 2);
}

int main(int argc, char **) {
    if (argc == 1) return RUN_SCHEDULES(SCHEDULES);
    const step operations[] = {once_copy,   once_load, once_store, once_update,
                               once_binary, once_seat, once_spin, once_cache};
    std::jthread waker([](std::stop_token stop) {
        for (; !stop.stop_requested(); usleep(20000)) wake_sleepers(&binary), wake_sleepers(&seats);
    });
    for (step operation : operations) {
        auto repeat = [=] {
            for (int i = 0; i < 500; i++) operation(), drop_copy();
        };
        std::jthread first(repeat), second(repeat);
    }
}

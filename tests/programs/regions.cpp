// Regions and synchronisation in C++. The first argument picks a scenario.
#include <condition_variable>
#include <future>
#include <mutex>
#include <shared_mutex>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "schedule.h"

namespace shop {
class Account {
public:
    void deposit() {
        std::lock_guard<std::mutex> guard(mutex);
        balance++;
    }
    template <typename Amount> void withdraw(Amount) { deposit(), be_interrupted(), deposit(); }
    void refuse() {
        deposit();
        throw std::runtime_error("refused");
    }

private:
    std::mutex mutex;
    long balance = 0;
};
} // namespace shop

static shop::Account account;

STEP(deposit, account.deposit())
STEP(withdraw, account.withdraw(1L))
STEP(guarded, aerodrome::Region region("guarded"); deposit(); be_interrupted(); deposit())

static void catch_refusal() {
    try {
        aerodrome::Region region("refusal");
        account.refuse();
    } catch (const std::runtime_error &) {
        be_interrupted();
        deposit();
    }
}

// A local static whose first initialisation throws, and whose second another thread waits for inside a region.
static int slow_value() {
    static int attempts;
    if (attempts++ == 0) throw std::runtime_error("not yet");
    give_turn(1);
    for (int i = 0; i < 1000; i++) sched_yield();
    return 7;
}
static int value() {
    static const int made = slow_value();
    return made;
}
STEP(initialise, try { value(); } catch (const std::runtime_error &) { CHECK(value() == 7); })
STEP(await_value, aerodrome::Region region("await"); CHECK(value() == 7))

static void use_the_library() {
    std::shared_timed_mutex shared;
    std::once_flag once;
    std::vector<std::future<long>> results;
    long total = 0;
    for (int i = 0; i < 4; i++) {
        results.push_back(std::async(std::launch::async, [&] {
            std::call_once(once, [&] { total = 1; });
            std::unique_lock<std::shared_timed_mutex> guard(shared, std::chrono::hours(1));
            return ++total;
        }));
    }
    long sum = 0;
    for (auto &result : results) sum += result.get();
    CHECK(sum == 2 + 3 + 4 + 5);
}

int main(int, char **argv) {
    const std::string scenario = argv[1];
    if (scenario == "withdraw") interleave(withdraw, deposit);
    if (scenario == "guard") interleave(guarded, deposit);
    if (scenario == "throw") interleave(catch_refusal, deposit);
    if (scenario == "static") interleave(initialise, await_value);
    if (scenario == "library") use_the_library();
    puts("finished");
}

// A result is saved under one hold of a lock and announced under another. In between, its owner sees it and retires
// the state.
#include "check.h"
#include <mutex>
#include <optional>
#include <thread>

// States are retired rather than freed, so that the harm can be seen without undefined behaviour.
struct State {
    void complete(int value) {
        std::unique_lock guard(mutex);
        result = value;
#ifndef FIXED
        guard.unlock();
        guard.lock();
#endif
        if (retired) WRONG("a retired state was used\n");
        announced = true;
        if (abandoned) retired = true;
    }

    // Whoever comes last retires the state.
    void abandon() {
        std::lock_guard guard(mutex);
        if (result) retired = true;
        else abandoned = true;
    }

    std::mutex mutex;
    std::optional<int> result;
    bool announced = false, abandoned = false, retired = false;
};

static State states[100];

int main() {
    std::thread worker([] {
        for (State &state : states) state.complete(42);
    });
    std::thread owner([] {
        for (State &state : states) state.abandon();
    });
    worker.join();
    owner.join();
}

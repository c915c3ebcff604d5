// A task leaves one count before it joins the next, so for a moment the scheduler looks idle.
#include "check.h"
#include <atomic>
#include <deque>
#include <mutex>
#include <thread>

class Scheduler {
public:
    void submit(int task) {
        ++staged;
        std::lock_guard guard(mutex);
        queue.push_back(task);
    }

    bool start_next(int &task) {
        {
            std::lock_guard guard(mutex);
            if (queue.empty()) return false;
            task = queue.front();
            queue.pop_front();
        }
#ifdef FIXED
        ++running;
        --staged;
#else
        --staged;
        ++running;
#endif
        return true;
    }

    void finish() { --running; }

    bool idle() const { return staged == 0 && running == 0; }

private:
    std::mutex mutex;
    std::deque<int> queue;
    std::atomic<int> staged{0}, running{0};
};

static Scheduler scheduler;
static std::atomic<bool> stopping;
static std::atomic<int> completed;

static void work() {
    for (int task; !stopping; std::this_thread::yield()) {
        if (!scheduler.start_next(task)) continue;
        completed += task;
        scheduler.finish();
    }
}

int main() {
    std::thread one(work), other(work);
    int early = 0;
    for (int round = 1; round <= 50; round++) {
        scheduler.submit(1);
        while (!scheduler.idle()) std::this_thread::yield();
        early += completed != round;
    }
    stopping = true;
    one.join();
    other.join();
    if (early) WRONG("idle with a task to do, %d times\n", early);
}

// Each method of the queue is thread-safe, but empty() and then pop() is not: the last job may be gone by then.
// Atomic: next_job
#include <cstdio>
#include <mutex>
#include <optional>
#include <thread>

class Queue {
public:
    bool empty() {
        std::scoped_lock guard(mutex);
        return size == 0;
    }

    int pop() {
        std::scoped_lock guard(mutex);
        return size > 0 ? jobs[--size] : -1;
    }

private:
    std::mutex mutex;
    int jobs[8] = {42};
    int size = 1;
};

static Queue queue;

static std::optional<int> next_job() {
    if (queue.empty()) return std::nullopt;
    return queue.pop();
}

static void work(int *done) {
    if (auto job = next_job()) {
        std::printf("job %d\n", *job);
        ++*done;
    }
}

int main() {
    int done[2] = {};
    std::thread one(work, &done[0]), other(work, &done[1]);
    one.join();
    other.join();
    return done[0] + done[1] == 1 ? 0 : 1;
}

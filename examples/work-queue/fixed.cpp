// Mended: one method both looks and takes.
// Atomic: next_job
#include <cstdio>
#include <mutex>
#include <optional>
#include <thread>

class Queue {
public:
    std::optional<int> try_pop() {
        std::scoped_lock guard(mutex);
        return size > 0 ? std::optional(jobs[--size]) : std::nullopt;
    }

private:
    std::mutex mutex;
    int jobs[8] = {42};
    int size = 1;
};

static Queue queue;

static std::optional<int> next_job() {
    return queue.try_pop();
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

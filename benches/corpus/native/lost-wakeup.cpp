// A worker finds the queue empty and then waits. A job and its signal come in between, and the worker sleeps on.
#include "check.h"
#include <chrono>
#include <condition_variable>
#include <future>
#include <mutex>
#include <queue>
#include <thread>

using Job = std::packaged_task<void()>;

class SafeQueue {
public:
    bool empty() {
        std::lock_guard guard(mutex);
        return jobs.empty();
    }

    void push(Job job) {
        std::lock_guard guard(mutex);
        jobs.push(std::move(job));
    }

    Job pop() {
        std::lock_guard guard(mutex);
        Job job = std::move(jobs.front());
        jobs.pop();
        return job;
    }

private:
    std::mutex mutex;
    std::queue<Job> jobs;
};

class Pool {
public:
    void submit(Job job) {
#ifdef FIXED
        std::lock_guard guard(mutex);
#endif
        queue.push(std::move(job));
        wake.notify_one();
    }

    Job next_job() {
        std::unique_lock guard(mutex);
        while (queue.empty()) wake.wait(guard);
        return queue.pop();
    }

    void nudge() {
        std::lock_guard guard(mutex);
        wake.notify_one();
    }

private:
    SafeQueue queue;
    std::mutex mutex;
    std::condition_variable wake;
};

constexpr int JOBS = 50;
static Pool pool;

int main() {
    std::thread worker([] {
        for (int i = 0; i < JOBS; i++) pool.next_job()();
    });
    int stalls = 0;
    for (int i = 0; i < JOBS; i++) {
        Job job([] {});
        auto done = job.get_future();
        pool.submit(std::move(job));
        if (done.wait_for(std::chrono::seconds(2)) == std::future_status::timeout) {
            stalls++;
            pool.nudge();
        }
        done.get();
    }
    worker.join();
    if (stalls) WRONG("the worker slept through a job, %d times\n", stalls);
}

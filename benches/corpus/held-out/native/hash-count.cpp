// A farm reads each miner's count and then resets it, and the hashes in between are lost.
#include "check.h"
#include <atomic>
#include <chrono>
#include <initializer_list>
#include <thread>

constexpr int BATCHES = 300, BATCH = 2000;

struct Miner {
    void mine() {
        for (int batch = 0; batch < BATCHES; batch++) {
            for (int i = 0; i < BATCH; i++) nonce = nonce * 6364136223846793005UL + 1;
            hashes.fetch_add(BATCH, std::memory_order_relaxed);
        }
    }

    long count() const { return hashes.load(std::memory_order_relaxed); }
    void reset() { hashes.store(0, std::memory_order_relaxed); }
    long take() { return hashes.exchange(0, std::memory_order_relaxed); }

    unsigned long nonce = 1;
    std::atomic<long> hashes{0};
};

struct Farm {
    void collect() {
        for (Miner &miner : miners) {
#ifdef FIXED
            total += miner.take();
#else
            total += miner.count();
            miner.reset();
#endif
        }
    }

    Miner miners[2];
    long total = 0;
};

static Farm farm;

int main() {
    std::thread one(&Miner::mine, &farm.miners[0]), other(&Miner::mine, &farm.miners[1]);
    std::thread monitor([] {
        for (int tick = 0; tick < 20; tick++) {
            farm.collect();
            std::this_thread::sleep_for(std::chrono::microseconds(100));
        }
    });
    for (std::thread *thread : {&one, &other, &monitor}) thread->join();
    farm.collect();
    if (farm.total != 2L * BATCHES * BATCH) WRONG("%ld hashes were counted\n", farm.total);
}

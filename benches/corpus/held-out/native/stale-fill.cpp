// A reader that misses the cache fills it with what it read from the store, though a writer has changed that since.
#include "check.h"
#include <map>
#include <mutex>
#include <shared_mutex>
#include <thread>

class Database {
public:
    int get(int key) {
        std::shared_lock guard(mutex);
        auto found = rows.find(key);
        return found == rows.end() ? 0 : found->second;
    }

    void put(int key, int value) {
        std::unique_lock guard(mutex);
        rows[key] = value;
    }

private:
    std::shared_mutex mutex;
    std::map<int, int> rows;
};

class Store {
public:
    int read(int key) {
        std::unique_lock guard(mutex);
        if (auto found = cache.find(key); found != cache.end()) return found->second;
#ifdef FIXED
        long before = generation;
#endif
        guard.unlock();
        int value = database.get(key);
        guard.lock();
#ifdef FIXED
        if (generation != before) return value;
#endif
        return cache[key] = value;
    }

    void write(int key, int value) {
        database.put(key, value);
        std::lock_guard guard(mutex);
        cache.erase(key);
#ifdef FIXED
        generation++;
#endif
    }

private:
    Database database;
    std::mutex mutex;
    std::map<int, int> cache;
#ifdef FIXED
    long generation = 0;
#endif
};

constexpr int KEYS = 8, ROUNDS = 200;
static Store store;

int main() {
    auto browse = [] {
        for (int round = 0; round < ROUNDS; round++) store.read(round % KEYS);
    };
    std::thread one(browse), other(browse), writer([] {
        for (int round = 0; round < ROUNDS; round++) store.write(round % KEYS, round);
    });
    for (std::thread *thread : {&one, &other, &writer}) thread->join();
    for (int round = ROUNDS - KEYS; round < ROUNDS; round++)
        if (store.read(round % KEYS) != round) WRONG("key %d is stale\n", round % KEYS);
}

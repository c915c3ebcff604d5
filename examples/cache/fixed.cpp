// Mended: the entry and its size go in together.
// Atomic: Cache::put
#include <cstdio>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

struct Cache {
    void put(int key, const std::vector<char> &value) {
        std::lock_guard<std::mutex> guard(mutex);
        entries[key] = value;
        bytes += value.size();
    }

    void clear() {
        std::lock_guard<std::mutex> guard(mutex);
        entries.clear();
        bytes = 0;
    }

    std::mutex mutex;
    std::map<int, std::vector<char>> entries;
    std::size_t bytes = 0;
};

static Cache cache;

int main() {
    std::thread janitor([] { cache.clear(); }), client([] { cache.put(7, std::vector<char>(512)); });
    janitor.join();
    client.join();
    std::printf("%zu entries, %zu bytes\n", cache.entries.size(), cache.bytes);
    return cache.bytes == 512 * cache.entries.size() ? 0 : 1;
}

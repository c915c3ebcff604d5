// Two atomic variables that belong together are read one after the other, and the pair may be one that never was.
// Atomic: width
#include <atomic>
#include <cstdio>
#include <thread>

static std::atomic<int> low{0}, high{10};

static int width() {
    int start = low;
    return high - start;
}

static void slide() {
    low = 100;
    high = 110;
}

int main() {
    int seen = 0;
    std::thread writer(slide), reader([&] { seen = width(); });
    writer.join();
    reader.join();
    std::printf("width %d\n", seen);
    return seen == 10 ? 0 : 1;
}

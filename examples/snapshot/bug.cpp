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
    std::thread writer(slide), reader([] { std::printf("width %d\n", width()); });
    writer.join();
    reader.join();
}

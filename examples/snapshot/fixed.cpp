// Mended: both halves are in one atomic variable.
// Atomic: width
#include <atomic>
#include <cstdio>
#include <thread>

struct alignas(8) Range {
    int low, high;
};

static std::atomic<Range> range{Range{0, 10}};

static int width() {
    Range seen = range;
    return seen.high - seen.low;
}

static void slide() {
    range = Range{100, 110};
}

int main() {
    std::thread writer(slide), reader([] { std::printf("width %d\n", width()); });
    writer.join();
    reader.join();
}

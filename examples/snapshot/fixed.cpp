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
    int seen = 0;
    std::thread writer(slide), reader([&] { seen = width(); });
    writer.join();
    reader.join();
    std::printf("width %d\n", seen);
    return seen == 10 ? 0 : 1;
}

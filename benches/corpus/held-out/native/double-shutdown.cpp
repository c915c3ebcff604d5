// Two callers each find a processor not yet shut down, and both shut down its exporter.
#include "check.h"
#include <atomic>
#include <mutex>
#include <thread>
#include <vector>

struct Exporter {
    void send(const std::vector<int> &batch) {
        std::lock_guard guard(mutex);
        sent += batch.size();
    }

    void close() {
        std::lock_guard guard(mutex);
        closes++;
    }

    std::mutex mutex;
    std::size_t sent = 0;
    int closes = 0;
};

class Processor {
public:
    explicit Processor(Exporter &exporter) : exporter(exporter) {}

    void emit(int record) {
        if (is_shut_down) return;
        std::lock_guard guard(mutex);
        records.push_back(record);
    }

    void shutdown() {
#ifdef FIXED
        if (is_shut_down.exchange(true)) return;
#else
        if (is_shut_down.load()) return;
        is_shut_down.store(true);
#endif
        exporter.send(drain());
        exporter.close();
    }

private:
    std::vector<int> drain() {
        std::lock_guard guard(mutex);
        return std::move(records);
    }

    Exporter &exporter;
    std::atomic<bool> is_shut_down{false};
    std::mutex mutex;
    std::vector<int> records;
};

int main() {
    for (int round = 0; round < 10; round++) {
        Exporter exporter;
        Processor processor(exporter);
        auto service = [&] {
            for (int record = 0; record < 5; record++) processor.emit(record);
            processor.shutdown();
        };
        std::thread one(service), other(service);
        one.join();
        other.join();
        if (exporter.closes != 1) WRONG("the exporter was closed %d times\n", exporter.closes);
    }
}

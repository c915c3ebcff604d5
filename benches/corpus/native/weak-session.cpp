// A shared session is seen to be alive, dies, and is then locked, so the caller gets a null pointer.
#include "check.h"
#include <atomic>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

struct Session {
    int port_count = 3;
};

static std::mutex registry_lock;
static std::weak_ptr<Session> current;
static std::atomic<long> stat_opens, wrong;

std::shared_ptr<Session> start_session() {
    auto made = std::make_shared<Session>();
    current = made;
    return made;
}

std::shared_ptr<Session> open_session() {
    stat_opens.fetch_add(1, std::memory_order_relaxed);
    std::lock_guard<std::mutex> hold(registry_lock);
#ifdef FIXED
    if (auto live = current.lock()) return live;
#else
    if (!current.expired()) return current.lock();
#endif
    return start_session();
}

int scan_ports(const Session &session) {
    unsigned found = 0;
    for (int i = 0; i < session.port_count * 50; i++) found = found * 31 + i;
    return found & 1;
}

void prober() {
    for (int round = 0; round < 200; round++) {
        auto session = open_session();
        if (session) scan_ports(*session);
        else wrong++;
    }
}

int main() {
    std::vector<std::thread> threads;
    for (int i = 0; i < 3; i++) threads.emplace_back(prober);
    for (auto &thread : threads) thread.join();
    if (wrong) WRONG("%ld null sessions\n", wrong.load());
}

// Lazy initialisation: two threads find no instance, and each makes one.
// Atomic: Registry::instance
#include <cstdio>
#include <memory>
#include <mutex>
#include <thread>

struct Config {
    int retries = 3;
};

class Registry {
public:
    std::shared_ptr<Config> instance() {
        if (auto found = find()) return found;
        auto made = std::make_shared<Config>();
        std::lock_guard<std::mutex> guard(mutex);
        return config = made;
    }

private:
    std::shared_ptr<Config> find() {
        std::lock_guard<std::mutex> guard(mutex);
        return config;
    }

    std::mutex mutex;
    std::shared_ptr<Config> config;
};

static Registry registry;

int main() {
    std::shared_ptr<Config> first, second;
    std::thread one([&] { first = registry.instance(); }), other([&] { second = registry.instance(); });
    one.join();
    other.join();
    std::printf("instances: %d\n", first == second ? 1 : 2);
    return first == second ? 0 : 1;
}

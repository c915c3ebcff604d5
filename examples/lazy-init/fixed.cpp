// Mended: the instance is looked for and made in one critical section.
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
        std::lock_guard<std::mutex> guard(mutex);
        if (!config) config = std::make_shared<Config>();
        return config;
    }

private:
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

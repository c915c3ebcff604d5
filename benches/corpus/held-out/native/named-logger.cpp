// Two threads find no logger of a name, and the registry refuses the second one that is made.
#include "check.h"
#include <map>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

struct Logger {
    void log(const std::string &line) {
        std::lock_guard guard(mutex);
        text += line;
    }

    std::mutex mutex;
    std::string text;
};

class Registry {
public:
    std::shared_ptr<Logger> get(const std::string &name) {
        std::lock_guard guard(mutex);
        auto found = loggers.find(name);
        return found == loggers.end() ? nullptr : found->second;
    }

    std::shared_ptr<Logger> create(const std::string &name) {
        std::lock_guard guard(mutex);
        if (loggers.count(name)) throw std::runtime_error("there is a logger " + name + " already");
        return loggers[name] = std::make_shared<Logger>();
    }

private:
    std::mutex mutex;
    std::map<std::string, std::shared_ptr<Logger>> loggers;
};

static Registry registry;

static std::shared_ptr<Logger> logger_for(const std::string &name) {
#ifdef FIXED
    static std::mutex creation;
    std::lock_guard guard(creation);
#endif
    auto logger = registry.get(name);
    return logger ? logger : registry.create(name);
}

static void start_plugins() {
    for (const char *name : {"tracker", "display", "input", "tracker"}) {
        try {
            logger_for(name)->log("started\n");
        } catch (const std::runtime_error &error) {
            WRONG("%s\n", error.what());
        }
    }
}

int main() {
    std::vector<std::thread> threads;
    for (int i = 0; i < 3; i++) threads.emplace_back(start_plugins);
    for (auto &thread : threads) thread.join();
}

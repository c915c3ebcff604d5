// The C++ half of usage.c, which explains the comments.
#include <atomic>
#include <cstdio>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

std::mutex mutex;
std::atomic<long> counter;
std::vector<int> jobs;
std::map<int, int> entries;
std::weak_ptr<int> weak;
std::shared_ptr<int> strong;
int key;
std::size_t length;

void check_atomic() {
    if (counter > 3) std::puts("many"); // cvl: decides
}

void load_and_store() {
    counter = counter + 1; // cvl: updates
}

void count() {
    counter++; // ppEi: unused
}

void check_empty() {
    std::lock_guard<std::mutex> guard(mutex);
    if (jobs.empty()) std::puts("none"); // empty: decides
}

void keep_size() {
    length = jobs.size(); // size: kept
}

void check_element() {
    if (jobs[2] > 3) std::puts("big"); // ixE: decides
}

void add_to_element() {
    std::lock_guard<std::mutex> guard(mutex);
    jobs[2] += 3; // ixE: updates
}

void look_up(int wanted) {
    auto found = entries.find(wanted); // find: decides
    if (found != entries.end()) std::puts("found");
}

void insert_if_new(int wanted) {
    if (entries.insert({wanted, 1}).second) std::puts("new"); // insert: decides
}

void use_as_key() {
    int wanted = key; // read: kept
    entries[wanted] = 1;
}

void check_key() {
    int wanted = key; // read: decides
    if (entries.count(wanted)) std::puts("found");
}

void check_alive() {
    if (auto alive = weak.lock()) std::puts("alive"); // lock: decides
}

void trust_alive() {
    auto alive = weak.lock(); // lock: kept
    std::printf("%d\n", *alive);
}

std::shared_ptr<int> share() {
    std::lock_guard<std::mutex> guard(mutex);
    return strong; // shared_ptr: kept; from check_shared: decides
}

void check_shared() {
    if (share() == nullptr) std::puts("none");
}

int main() {}

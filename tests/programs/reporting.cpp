// The names of C++ objects and steps, behind smart pointers and guards.
#include <atomic>
#include <memory>
#include <mutex>

#include "schedule.h"

namespace shop {

class Turnstile {
  public:
    void pass() { mutex.lock(); }
    void exit() { mutex.unlock(); }

  private:
    std::mutex mutex;
};

struct Visit {
    explicit Visit(Turnstile &turnstile) : turnstile(turnstile) { turnstile.pass(); }
    ~Visit() { turnstile.exit(); }
    Turnstile &turnstile;
};

template <class Amount> class Account {
  public:
    Amount get() {
        Visit visit(turnstile);
        return balance;
    }

    void set(Amount amount) {
        Visit visit(turnstile);
        balance = amount;
    }

    std::atomic<long> tickets{0};

  private:
    Turnstile turnstile;
    Amount balance = 0;
};

struct Branch {
    std::shared_ptr<Account<long>> account = std::make_shared<Account<long>>();
};

static std::unique_ptr<Branch> branch = std::make_unique<Branch>();

STEP(withdraw, long seen = branch->account->get(); be_interrupted(); branch->account->set(seen - 1))
STEP(deposit, branch->account->set(5))
STEP(draw, long seen = branch->account->tickets; be_interrupted(); branch->account->tickets = seen + 1)
STEP(skip, branch->account->tickets++)

}  // namespace shop

int main() {
    interleave(shop::withdraw, shop::deposit);
    interleave(shop::draw, shop::skip);
}

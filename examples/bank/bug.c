// Lost update: withdraw() checks the balance, unlocks, and then writes what it worked out from the old balance.
// Atomic: withdraw
#include <pthread.h>
#include <stdio.h>

static struct {
    pthread_mutex_t lock;
    long balance;
} account = {PTHREAD_MUTEX_INITIALIZER, 100};

static long get_balance(void) {
    pthread_mutex_lock(&account.lock);
    long balance = account.balance;
    pthread_mutex_unlock(&account.lock);
    return balance;
}

static void set_balance(long balance) {
    pthread_mutex_lock(&account.lock);
    account.balance = balance;
    pthread_mutex_unlock(&account.lock);
}

static void withdraw(long amount) {
    long balance = get_balance();
    if (balance >= amount) set_balance(balance - amount);
}

static void *customer(void *unused) {
    withdraw(30);
    return unused;
}

int main(void) {
    pthread_t customers[2];
    for (int i = 0; i < 2; i++) pthread_create(&customers[i], NULL, customer, NULL);
    for (int i = 0; i < 2; i++) pthread_join(customers[i], NULL);
    printf("100 - 30 - 30 = %ld\n", account.balance);
    return account.balance == 40 ? 0 : 1;
}

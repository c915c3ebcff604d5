// Mended: withdraw() holds the lock from its check to its write.
// Atomic: withdraw
#include <pthread.h>
#include <stdio.h>

static struct {
    pthread_mutex_t lock;
    long balance;
} account = {PTHREAD_MUTEX_INITIALIZER, 100};

static void withdraw(long amount) {
    pthread_mutex_lock(&account.lock);
    if (account.balance >= amount) account.balance -= amount;
    pthread_mutex_unlock(&account.lock);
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

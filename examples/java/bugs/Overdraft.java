import aerodrome.Atomic;

/** Check-then-act: each step is synchronized, and two withdrawals can still both pass the check. */
public class Overdraft {
    private long balance = 500;

    synchronized long balance() {
        return balance;
    }

    synchronized void add(long amount) {
        balance += amount;
    }

    @Atomic
    void withdraw(long amount) {
        if (balance() >= amount) {
            add(-amount);
        }
    }

    @Atomic
    synchronized void withdrawMended(long amount) {
        if (balance >= amount) {
            balance -= amount;
        }
    }

    public static void main(String[] arguments) throws InterruptedException {
        Overdraft account = new Overdraft();
        Runnable customer = Clients.mended(arguments) ? () -> account.withdrawMended(100) : () -> account.withdraw(100);
        Clients.run(customer, customer);
        assert account.balance() >= 0 : "the balance is " + account.balance();
    }
}

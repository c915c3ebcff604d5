import aerodrome.Atomic;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;

/** An inconsistent view of two variables: money that moves during the audit is counted twice. */
public class Audit {
    private final Lock lock = new ReentrantLock();
    private final long[] balances = {500, 500};

    long balance(int account) {
        lock.lock();
        try {
            return balances[account];
        } finally {
            lock.unlock();
        }
    }

    void move(long amount) {
        lock.lock();
        try {
            balances[0] -= amount;
            balances[1] += amount;
        } finally {
            lock.unlock();
        }
    }

    @Atomic
    long total() {
        return balance(0) + balance(1);
    }

    @Atomic
    long totalMended() {
        lock.lock();
        try {
            return total();
        } finally {
            lock.unlock();
        }
    }

    public static void main(String[] arguments) throws InterruptedException {
        Audit bank = new Audit();
        boolean mended = Clients.mended(arguments);
        Runnable auditor = () -> {
            long total = mended ? bank.totalMended() : bank.total();
            assert total == 1000 : "the total is " + total;
        };
        Clients.run(auditor, () -> bank.move(10));
    }
}

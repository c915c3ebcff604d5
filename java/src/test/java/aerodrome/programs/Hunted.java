package aerodrome.programs;

import java.io.ObjectStreamClass;
import java.io.Serializable;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;

/** Bugs for a hunt to find, and with the argument {@code mended} their fixes. Only the overdraft fails the run. */
public final class Hunted {
    private static final int ROUNDS = 5;

    private final boolean mended;
    private final Account account = new Account();
    private final Map<String, Integer> visits = new HashMap<>();
    private final Lock lock = new ReentrantLock();

    /** It declares no serial version, so that depends on its methods' modifiers. */
    @SuppressWarnings("serial")
    private static final class Account implements Serializable {
        private long balance = 500;

        synchronized long balance() {
            return balance;
        }

        synchronized void add(long amount) {
            balance += amount;
        }

        synchronized void refuse() {
            throw new IllegalStateException();
        }
    }

    private Hunted(boolean mended) {
        this.mended = mended;
    }

    private void withdraw() {
        if (account.balance() >= 100) {
            account.add(-100);
        }
    }

    private int visitsOf(String page) {
        lock.lock();
        try {
            return visits.getOrDefault(page, 0);
        } finally {
            lock.unlock();
        }
    }

    private void setVisits(String page, int count) {
        lock.lock();
        try {
            visits.put(page, count);
        } finally {
            lock.unlock();
        }
    }

    /** It is no bug for a page that only one thread visits. */
    private void visitOwn(String page) {
        setVisits(page, visitsOf(page) + 1);
    }

    private void visit(String page) {
        int count = visitsOf(page);
        try {
            // The frames that the exception ends must leave the shadow stack, or another method is blamed.
            account.refuse();
        } catch (IllegalStateException expected) {
            setVisits(page, count + 1);
        }
    }

    private void withdrawMended() {
        synchronized (account) {
            withdraw();
        }
    }

    private void visitMended(String page) {
        lock.lock();
        try {
            visits.merge(page, 1, Integer::sum);
        } finally {
            lock.unlock();
        }
    }

    private static void onTwoThreads(Runnable job) throws InterruptedException {
        Runnable rounds = () -> {
            for (int round = 0; round < ROUNDS; round++) {
                job.run();
            }
        };
        List<Thread> threads = List.of(new Thread(rounds, "a"), new Thread(rounds, "b"));
        threads.forEach(Thread::start);
        for (Thread thread : threads) {
            thread.join();
        }
    }

    /** The last argument is the serial version that the account has without the agent; with none, it is printed. */
    public static void main(String[] arguments) throws InterruptedException {
        long version = ObjectStreamClass.lookup(Account.class).getSerialVersionUID();
        if (arguments.length == 0) {
            System.out.print(version);
            return;
        } else if (version != Long.parseLong(arguments[arguments.length - 1])) {
            throw new AssertionError("the serial version has changed");
        }
        Hunted program = new Hunted(arguments[0].equals("mended"));
        onTwoThreads(program.mended ? program::withdrawMended : program::withdraw);
        onTwoThreads(program.mended ? () -> program.visitMended("home") : () -> program.visit("home"));
        onTwoThreads(() -> program.visitOwn(Thread.currentThread().getName()));
        if (program.account.balance() < 0) {
            throw new AssertionError("the account is overdrawn");
        }
    }
}

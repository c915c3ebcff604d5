/** Lock-heavy: tiny two-phase-locked transactions. Atomic: transfer. Serializable. */
public class Bank {
    private static final class Account {
        long balance;
    }

    private static final Account[] ACCOUNTS = new Account[1024];

    static void transfer(int from, int to, long amount) {
        synchronized (ACCOUNTS[Math.min(from, to)]) {
            synchronized (ACCOUNTS[Math.max(from, to)]) {
                ACCOUNTS[from].balance -= amount;
                ACCOUNTS[to].balance += amount;
            }
        }
    }

    public static void main(String[] arguments) throws Exception {
        for (int i = 0; i < ACCOUNTS.length; i++) {
            ACCOUNTS[i] = new Account();
        }
        Workers.run(arguments, (worker, rounds) -> {
            long state = worker + 1;
            for (long i = 0; i < rounds; i++) {
                state = Workers.nextRandom(state);
                int from = (int) (state >>> 33) % ACCOUNTS.length;
                int to = (int) (state >>> 47) % ACCOUNTS.length;
                if (from != to) {
                    transfer(from, to, i % 100);
                }
            }
            return 0;
        });
        long total = 0;
        for (Account account : ACCOUNTS) {
            total += account.balance;
        }
        System.out.println("total " + total + ", first " + ACCOUNTS[0].balance);
    }
}

package aerodrome.programs;

import aerodrome.unseen.Actor;

/** A withdrawal that loses a deposit or, given {@code mended}, comes before it. It exits with 7. */
public final class Teller {
    static final class Account {
        private long balance;

        synchronized long balance() {
            return balance;
        }

        synchronized void setBalance(long amount) {
            balance = amount;
        }
    }

    private static final Account ACCOUNT = new Account();

    private Teller() {}

    static void withdraw(Runnable meanwhile) {
        long balance = ACCOUNT.balance();
        meanwhile.run();
        ACCOUNT.setBalance(balance - 10);
    }

    public static void main(String[] arguments) {
        try (Actor depositor = new Actor(body -> new Thread(body, "depositor"))) {
            Runnable deposit = () -> depositor.run(() -> ACCOUNT.setBalance(100));
            if (arguments.length == 0) {
                withdraw(deposit);
            } else {
                withdraw(() -> {});
                deposit.run();
            }
        }
        Runtime.getRuntime().addShutdownHook(new Thread(() -> System.out.println("balance " + ACCOUNT.balance())));
        System.exit(7);
    }
}

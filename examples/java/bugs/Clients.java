import java.util.ArrayList;
import java.util.List;

/** Runs the threads of an example. Nothing here forces a schedule. */
final class Clients {
    private static final int ROUNDS = 5;

    private Clients() {}

    /** Every example takes one argument: {@code mended}, or none for the bug. */
    static boolean mended(String[] arguments) {
        return List.of(arguments).contains("mended");
    }

    /** Runs each job a few times, on a thread of its own. */
    static void run(Runnable... jobs) throws InterruptedException {
        List<Thread> threads = new ArrayList<>();
        for (Runnable job : jobs) {
            threads.add(new Thread(() -> {
                for (int round = 0; round < ROUNDS; round++) {
                    job.run();
                }
            }));
        }
        threads.forEach(Thread::start);
        for (Thread thread : threads) {
            thread.join();
        }
    }
}

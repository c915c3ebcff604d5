import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/** Runs the threads of an example. Nothing here forces a schedule. With {@code java -ea}, harm fails the run. */
final class Clients {
    static final int ROUNDS = 5;

    private static volatile Throwable failure;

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
        Thread.setDefaultUncaughtExceptionHandler((thread, thrown) -> {
            thrown.printStackTrace();
            failure = thrown;
        });
        threads.forEach(Thread::start);
        for (Thread thread : threads) {
            thread.join();
        }
        assert failure == null : failure;
    }

    /** Runs a job on two threads, and returns all that it returned. */
    static <T> List<T> results(Supplier<T> job) throws InterruptedException {
        List<T> first = new ArrayList<>();
        List<T> second = new ArrayList<>();
        run(() -> first.add(job.get()), () -> second.add(job.get()));
        first.addAll(second);
        return first;
    }
}

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;

/** Shares a workload among threads. Every workload takes one argument: how many rounds to run in all. */
final class Workers {
    static final int THREADS = 4;

    interface Work {
        long run(int worker, long rounds) throws Exception;
    }

    private Workers() {}

    /** Returns the sum of the workers' results. */
    static long run(String[] arguments, Work work) throws Exception {
        long rounds = Long.parseLong(arguments[0]) / THREADS;
        List<Callable<Long>> jobs = new ArrayList<>();
        for (int i = 0; i < THREADS; i++) {
            int worker = i;
            jobs.add(() -> work.run(worker, rounds));
        }
        ExecutorService pool = Executors.newFixedThreadPool(THREADS);
        try {
            long sum = 0;
            for (Future<Long> result : pool.invokeAll(jobs)) {
                sum += result.get();
            }
            return sum;
        } finally {
            pool.shutdown();
        }
    }

    static long nextRandom(long state) {
        return state * 6364136223846793005L + 1442695040888963407L;
    }
}

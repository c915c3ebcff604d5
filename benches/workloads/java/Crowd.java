import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;

/** A virtual thread for each request: it takes a ticket, and waits for its back end. Atomic: serve. Serializable. */
public class Crowd {
    private static final AtomicLong TICKETS = new AtomicLong();

    static long serve() throws InterruptedException {
        long ticket = TICKETS.incrementAndGet();
        Thread.sleep(3000);
        return ticket;
    }

    public static void main(String[] arguments) throws Exception {
        // The workloads are compiled for Java 17, which has no virtual threads.
        var pool = (ExecutorService) Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
        for (int i = Integer.parseInt(arguments[0]); i > 0; i--) {
            pool.submit(Crowd::serve);
        }
        pool.shutdown();
        System.out.println(pool.awaitTermination(1, TimeUnit.HOURS) + " " + TICKETS);
    }
}

import aerodrome.Atomic;
import java.util.Collections;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;

/** Peek, then remove: two workers can do the same job, and drop the next. */
public class Jobs {
    private final Queue<String> pending = new ConcurrentLinkedQueue<>(Collections.nCopies(20, "job"));

    @Atomic
    String next() {
        String job = pending.peek();
        if (job != null) {
            pending.poll();
        }
        return job;
    }

    @Atomic
    String nextMended() {
        return pending.poll();
    }

    public static void main(String[] arguments) throws InterruptedException {
        Jobs jobs = new Jobs();
        Runnable worker = Clients.mended(arguments) ? () -> jobs.nextMended() : () -> jobs.next();
        Clients.run(worker, worker);
    }
}

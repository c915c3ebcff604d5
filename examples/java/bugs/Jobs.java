import aerodrome.Atomic;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;

/** Peek, then remove: two workers can do the same job, and drop the next. */
public class Jobs {
    private final Queue<String> pending = new ConcurrentLinkedQueue<>(List.of("abcdefghijklmnopqrst".split("")));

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
        List<String> done = Clients.results(Clients.mended(arguments) ? () -> jobs.nextMended() : () -> jobs.next());
        assert Set.copyOf(done).size() == done.size() : "a job was done twice: " + done;
    }
}

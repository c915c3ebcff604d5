import aerodrome.Atomic;
import java.util.concurrent.atomic.AtomicLong;

/** A lost update: two atomic operations are not one. */
public class HitCounter {
    private final AtomicLong hits = new AtomicLong();

    @Atomic
    void hit() {
        hits.set(hits.get() + 1);
    }

    @Atomic
    void hitMended() {
        hits.incrementAndGet();
    }

    public static void main(String[] arguments) throws InterruptedException {
        HitCounter counter = new HitCounter();
        Runnable visitor = Clients.mended(arguments) ? () -> counter.hitMended() : () -> counter.hit();
        Clients.run(visitor, visitor);
        assert counter.hits.get() == 2 * Clients.ROUNDS : counter.hits + " hits were counted";
    }
}

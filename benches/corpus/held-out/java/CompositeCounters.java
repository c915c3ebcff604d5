import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.composite.CompositeMeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;

/** A new counter is published before it is tied to the registries behind it, so its first increments go nowhere. */
public class CompositeCounters {
    private static final int THREADS = 4;
    private static final int ROUNDS = 100;

    public static void main(String[] args) throws Exception {
        var backend = new SimpleMeterRegistry();
        var registry = new CompositeMeterRegistry().add(backend);
        Stress.run(THREADS, ROUNDS, (thread, round) -> registry.counter("hits", "page", "p" + round % 25).increment());
        double total = backend.find("hits").counters().stream().mapToDouble(Counter::count).sum();
        assert total == THREADS * ROUNDS : total + " hits were counted";
    }
}

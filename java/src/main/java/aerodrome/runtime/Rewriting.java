package aerodrome.runtime;

import aerodrome.runtime.support.SpinLock;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Whether any thread is having a class rewritten. That takes it so long that a brief intruder would be over before its
 * victim reached a region, so under {@code provoke=1} the intruder waits.
 */
public final class Rewriting {
    /** Classes load in runs, with gaps shorter than this. */
    private static final long GAP_NANOS = 8_000_000;
    private static final long PATIENCE_NANOS = 300_000_000;
    private static final AtomicInteger THREADS = new AtomicInteger();
    private static volatile long ended = System.nanoTime() - GAP_NANOS;

    private Rewriting() {}

    public static void begin() {
        THREADS.incrementAndGet();
    }

    public static void end() {
        ended = System.nanoTime();
        THREADS.decrementAndGet();
    }

    private static boolean isGoingOn() {
        return THREADS.get() > 0 || System.nanoTime() - ended < GAP_NANOS;
    }

    public static void awaitEnd() {
        long start = System.nanoTime();
        for (int attempt = 0; isGoingOn() && System.nanoTime() - start < PATIENCE_NANOS; attempt++) {
            SpinLock.backOff(attempt);
        }
    }
}

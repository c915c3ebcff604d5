package aerodrome.programs;

import aerodrome.Atomic;
import java.util.concurrent.atomic.AtomicLong;

/** Calls methods of each shape that the agent rewrites, until the JIT has seen enough. */
public final class Hot {
    private final AtomicLong total = new AtomicLong();
    private volatile int count;

    void block(Object other) {
        synchronized (this) {
            synchronized (other) {
                count++;
            }
        }
    }

    synchronized void method() {
        count++;
    }

    @Atomic
    void region() {
        total.addAndGet(count);
    }

    public static void main(String[] arguments) {
        Hot hot = new Hot();
        for (int i = 0; i < 20_000; i++) {
            hot.block(arguments);
            hot.method();
            hot.region();
        }
    }
}

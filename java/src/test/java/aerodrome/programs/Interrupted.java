package aerodrome.programs;

import aerodrome.unseen.Actor;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;

/** Regions whose interruptions close many cycles. The argument picks a scene. */
public final class Interrupted {
    private static final int GAPS = 5;

    private final AtomicLong calls = new AtomicLong();
    private final AtomicLong hits = new AtomicLong();
    private final AtomicLong misses = new AtomicLong();
    private final AtomicLong bytes = new AtomicLong();
    private final Map<Integer, Integer> seen = new ConcurrentHashMap<>();
    private boolean ready;

    private Interrupted() {}

    /** Four harmless counters, and a check-then-act. It runs {@code meanwhile} in the gap with this number. */
    void handle(int key, int gap, Runnable meanwhile) {
        calls.incrementAndGet();
        runIf(gap == 1, meanwhile);
        hits.incrementAndGet();
        runIf(gap == 2, meanwhile);
        misses.incrementAndGet();
        runIf(gap == 3, meanwhile);
        bytes.incrementAndGet();
        runIf(gap == 4, meanwhile);
        if (!seen.containsKey(key)) {
            runIf(gap == GAPS, meanwhile);
            seen.put(key, key);
        }
    }

    private static void runIf(boolean condition, Runnable action) {
        if (condition) {
            action.run();
        }
    }

    static long fillAndSum() throws InterruptedException {
        byte[] table = new byte[10_000];
        Thread filler = new Thread(() -> {
            for (int i = 0; i < table.length; i++) {
                table[i] = 1;
            }
        });
        filler.start();
        filler.join();
        long sum = 0;
        for (byte entry : table) {
            sum += entry;
        }
        return sum;
    }

    synchronized void awaitReady(Actor other) throws InterruptedException {
        other.begin(this::makeReady);
        while (!ready) {
            wait();
        }
    }

    private synchronized void makeReady() {
        ready = true;
        notifyAll();
    }

    public static void main(String[] arguments) throws InterruptedException {
        Interrupted shared = new Interrupted();
        try (Actor other = new Actor()) {
            if (arguments[0].equals("waits")) {
                fillAndSum();
                shared.awaitReady(other);
                other.finish();
                return;
            }
            for (int gap = 1; gap <= GAPS; gap++) {
                int key = gap;
                Runnable intrusion = () -> other.run(() -> shared.handle(key, 0, null));
                shared.handle(key, arguments[0].equals("mended") ? 0 : gap, intrusion);
                intrusion.run();
            }
        }
    }
}

package aerodrome.unseen;

import java.util.concurrent.atomic.AtomicInteger;

/** Counts for several threads, to keep them abreast. */
public final class Tickets {
    private final AtomicInteger count = new AtomicInteger();

    public int next() {
        return count.getAndIncrement();
    }
}

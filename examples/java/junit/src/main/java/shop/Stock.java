package shop;

import aerodrome.Atomic;
import java.util.concurrent.atomic.AtomicInteger;

/** The items that are left of one product. */
public final class Stock {
    private final AtomicInteger left;

    public Stock(int items) {
        left = new AtomicInteger(items);
    }

    public int left() {
        return left.get();
    }

    /** The bug: two customers can both see the last item. */
    @Atomic
    public void reserve() {
        if (left.get() > 0) {
            left.decrementAndGet();
        }
    }

    @Atomic
    public void reserveMended() {
        left.updateAndGet(items -> Math.max(items - 1, 0));
    }
}

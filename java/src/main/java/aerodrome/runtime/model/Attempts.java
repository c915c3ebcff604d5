package aerodrome.runtime.model;

import aerodrome.runtime.marks.Shadow;

/** What one thread has seen of atomics in its present region without changing them, as before each attempt to. */
public final class Attempts {
    static final class Attempt {
        private Shadow shadow;
        private int slot;
        /** Of the latest read, or 0. */
        int site;
        /** The value that that found, as {@link Retries} sums it up. */
        long seen;
        /** Since then, an operation has tried to change the variable and failed. */
        boolean hasFailed;
        /** The variable was also checked by an earlier read, which no comparison answers for. */
        boolean followsCheck;
    }

    private static final int MAX_OPEN = 8;

    private final Attempt[] open = new Attempt[MAX_OPEN];
    private int count;
    private long transaction;
    /** A read has gone unnoted, and may have been a check. */
    private boolean overflowed;

    /** The attempt on a variable in {@code transaction}, or null. */
    Attempt find(long transaction, Shadow shadow, int slot) {
        if (this.transaction != transaction) {
            this.transaction = transaction;
            count = 0;
            overflowed = false;
        }
        for (int i = 0; i < count; i++) {
            if (open[i].shadow == shadow && open[i].slot == slot) {
                return open[i];
            }
        }
        return null;
    }

    /** After {@link #find} has found none. Null if there are too many. */
    Attempt begin(Shadow shadow, int slot) {
        if (count == MAX_OPEN) {
            overflowed = true;
            return null;
        }
        Attempt attempt = open[count] != null ? open[count] : (open[count] = new Attempt());
        attempt.shadow = shadow;
        attempt.slot = slot;
        attempt.site = 0;
        attempt.hasFailed = false;
        attempt.followsCheck = overflowed;
        count++;
        return attempt;
    }

    void end(Attempt attempt) {
        for (int i = 0; i < count; i++) {
            if (open[i] == attempt) {
                open[i] = open[count - 1];
                open[--count] = attempt;
                return;
            }
        }
    }
}

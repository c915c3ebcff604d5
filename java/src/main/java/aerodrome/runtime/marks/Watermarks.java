package aerodrome.runtime.marks;

import aerodrome.runtime.threads.Context;
import jdk.internal.vm.annotation.ForceInline;

/**
 * What one thread has learnt of others' epochs: for each, those before a watermark are dead, and those before another
 * are subsumed. Both stay true for good. They are remembered because looking at a thread slows it down.
 */
public final class Watermarks {
    /** Later slots share places. */
    private static final int THREADS = 32;
    private static final int DEAD = 0;
    private static final int SUBSUMED = 1;

    private final long[] known = new long[2 * THREADS];

    @ForceInline
    public boolean showDead(long epoch) {
        return isBefore(epoch, known[place(epoch) + DEAD]);
    }

    @ForceInline
    public boolean showSubsumed(long epoch) {
        return isBefore(epoch, known[place(epoch) + SUBSUMED]);
    }

    public void noteDeadBefore(long watermark) {
        known[place(watermark) + DEAD] = watermark;
        if (!showSubsumed(watermark)) {
            noteSubsumedBefore(watermark);
        }
    }

    public void noteSubsumedBefore(long watermark) {
        known[place(watermark) + SUBSUMED] = watermark;
    }

    @ForceInline
    private static int place(long epoch) {
        return 2 * ((int) (epoch >>> Context.TIME_BITS) & THREADS - 1);
    }

    @ForceInline
    private static boolean isBefore(long epoch, long watermark) {
        return epoch < watermark && (epoch ^ watermark) >>> Context.TIME_BITS == 0;
    }
}

package aerodrome.runtime;

import jdk.internal.vm.annotation.ForceInline;

/**
 * What one thread has learnt of others' epochs: for each, those before a watermark are dead, and those before another
 * are old news. Both stay true for good. They are remembered because looking at a thread slows it down.
 */
final class Watermarks {
    /** Later slots share places. */
    private static final int THREADS = 32;
    private static final int DEAD = 0;
    private static final int OLD = 1;

    private final long[] known = new long[2 * THREADS];

    @ForceInline
    boolean showDead(long epoch) {
        return isBefore(epoch, known[place(epoch) + DEAD]);
    }

    @ForceInline
    boolean showOld(long epoch) {
        return isBefore(epoch, known[place(epoch) + OLD]);
    }

    void noteDeadBefore(long watermark) {
        known[place(watermark) + DEAD] = watermark;
        if (!showOld(watermark)) {
            noteOldBefore(watermark);
        }
    }

    void noteOldBefore(long watermark) {
        known[place(watermark) + OLD] = watermark;
    }

    @ForceInline
    private static int place(long epoch) {
        return 2 * ((int) (epoch >>> Strand.TIME_BITS) & THREADS - 1);
    }

    @ForceInline
    private static boolean isBefore(long epoch, long watermark) {
        return epoch < watermark && (epoch ^ watermark) >>> Strand.TIME_BITS == 0;
    }
}

package aerodrome.runtime;

import jdk.internal.vm.annotation.DontInline;

/**
 * A quantity whose changes commute, such as a sum or the size of a map: they conflict with looks at it, and not with
 * each other. Each thread writes a slot of its own, and a look reads them all.
 */
public final class Tally {
    private static final int MAX_THREADS = 1024;
    /** A hunt compares accesses by their first slots, so a look reads each by itself. Later threads share these. */
    private static final int HUNTED_THREADS = 16;

    private final Shadow shadow;

    public Tally(Shape shape) {
        shadow = new Shadow(null, shape, Session.HUNTS ? HUNTED_THREADS : MAX_THREADS);
    }

    public void change(Strand strand, int site) {
        if (Session.HUNTS) {
            // The read shows that the change overwrites nothing.
            Accesses.report(strand, shadow, strand.slot % HUNTED_THREADS, false, site);
            Accesses.report(strand, shadow, strand.slot % HUNTED_THREADS, true, site);
        } else if (strand.slot < MAX_THREADS) {
            Accesses.report(strand, shadow, strand.slot, true, site);
        } else {
            Native.warn(
                    "with more than " + MAX_THREADS + " threads at once, sizes of concurrent collections and sums of"
                            + " adders are checked only in part");
        }
    }

    /** Reads the whole quantity, or overwrites it. */
    @DontInline
    public void access(Strand strand, boolean write, int site) {
        if (Session.HUNTS) {
            for (int slot = 0; slot < HUNTED_THREADS && strand.recording; slot++) {
                Accesses.report(strand, shadow, slot, write, site);
            }
            return;
        }
        ElementAccesses.report(strand, shadow, 0, Math.min(Strands.slotLimit(), MAX_THREADS), write, site);
    }
}

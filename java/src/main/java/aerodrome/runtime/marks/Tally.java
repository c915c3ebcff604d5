package aerodrome.runtime.marks;

import aerodrome.runtime.Native;
import aerodrome.runtime.Session;
import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.hooks.ElementAccesses;
import aerodrome.runtime.names.Shape;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Contexts;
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

    public void change(Context context, int site) {
        if (Session.HUNTS) {
            // The read shows that the change overwrites nothing.
            Accesses.report(context, shadow, context.slot % HUNTED_THREADS, false, site);
            Accesses.report(context, shadow, context.slot % HUNTED_THREADS, true, site);
        } else if (context.slot < MAX_THREADS) {
            Accesses.report(context, shadow, context.slot, true, site);
        } else {
            Native.warn(
                    "with more than " + MAX_THREADS + " threads at once, sizes of concurrent collections and sums of"
                            + " adders are checked only in part");
        }
    }

    /** Reads the whole quantity, or overwrites it. */
    @DontInline
    public void access(Context context, boolean write, int site) {
        if (Session.HUNTS) {
            for (int slot = 0; slot < HUNTED_THREADS && context.recording; slot++) {
                Accesses.report(context, shadow, slot, write, site);
            }
            return;
        }
        ElementAccesses.report(context, shadow, 0, Math.min(Contexts.slotLimit(), MAX_THREADS), write, site);
    }
}

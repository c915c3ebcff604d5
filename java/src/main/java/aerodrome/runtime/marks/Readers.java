package aerodrome.runtime.marks;

import static aerodrome.runtime.support.Memory.UNSAFE;

import aerodrome.runtime.Session;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.support.SpinLock;
import aerodrome.runtime.threads.Context;
import java.util.Arrays;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * Each thread's own {@link Marks} on the slots of a shared line that nobody has written. They spare data that many
 * threads only read both JNI and a contended cache line. The first write to such a slot collects them.
 */
final class Readers {
    /** Threads in later slots tell the monitor instead. */
    private static final int MAX_THREADS = 64;
    private static final long BY_SLOT = Memory.offset(Readers.class, "bySlot");

    private volatile Marks[] bySlot = {};

    @ForceInline
    private Marks of(Context context) {
        Marks[] all = bySlot;
        return context.slot < all.length ? all[context.slot] : null;
    }

    /** The slots that the thread has read in its present transaction. */
    @ForceInline
    long readBy(Context context) {
        Marks marks = of(context);
        return marks != null && context.owns(marks.summary) ? marks.touched : 0;
    }

    /** Notes a read by a recording thread. False if it cannot be kept here. */
    boolean add(Context context, Shadow shadow, long slots, int site) {
        if (context.slot >= MAX_THREADS || Session.WANTS_EVERY_EVENT) {
            return false;
        }
        Marks marks = of(context) != null ? of(context) : enrol(context);
        long summary = marks.summary;
        if (!context.owns(summary)) {
            UNSAFE.putLongRelease(marks, Marks.SUMMARY, Marks.CHANGING);
            try {
                UNSAFE.storeFence();
                marks.renew(context, summary);
                summary = context.epoch;
            } finally {
                // A volatile store: whoever is making the line private sees it, or the caller sees that it is.
                marks.summary = summary;
            }
        }
        marks.mark(context, summary, shadow, slots, false, site);
        return true;
    }

    @DontInline
    private Marks enrol(Context context) {
        while (true) {
            Marks[] old = bySlot;
            Marks[] all = Arrays.copyOf(old, Math.max(old.length, context.slot + 1));
            all[context.slot] = new Marks();
            if (UNSAFE.compareAndSetReference(this, BY_SLOT, old, all)) {
                return all[context.slot];
            }
        }
    }

    /** Whether every mark is dead or, if that is enough, subsumed. */
    boolean arePast(Context context, boolean subsumedIsEnough) {
        for (Marks marks : bySlot) {
            long summary = marks == null ? Marks.FREE : marks.summary;
            if (summary == Marks.CHANGING
                    || (summary != Marks.FREE
                            && !(subsumedIsEnough ? context.isSubsumed(summary) : context.seesDead(summary)))) {
                return false;
            }
        }
        return true;
    }

    /** Gives the monitor the marks on {@code slots} that the thread has just added. */
    @DontInline
    void handOverOwn(Context context, Key key, long slots) {
        Marks marks = of(context);
        marks.handOver(context, key, slots, marks.summary, marks.summary);
    }

    /** Gives the monitor every live mark on {@code slots}. */
    @DontInline
    void handOver(Context context, Key key, long slots) {
        for (Marks marks : bySlot) {
            for (int attempt = 0; marks != null; attempt++) {
                long summary = marks.summary;
                if (summary != Marks.CHANGING
                        && (summary == Marks.FREE
                                || context.seesDead(summary)
                                || marks.handOver(context, key, slots, summary, summary))) {
                    break;
                }
                SpinLock.backOff(attempt);
            }
        }
    }
}

package aerodrome.runtime;

import static aerodrome.runtime.Memory.UNSAFE;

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
    private Marks of(Strand strand) {
        Marks[] all = bySlot;
        return strand.slot < all.length ? all[strand.slot] : null;
    }

    /** The slots that the thread has read in its present transaction. */
    @ForceInline
    long readBy(Strand strand) {
        Marks marks = of(strand);
        return marks != null && strand.owns(marks.claim) ? marks.touched : 0;
    }

    /** Notes a read by a recording thread. False if it cannot be kept here. */
    boolean add(Strand strand, Shadow shadow, long slots, int site) {
        if (strand.slot >= MAX_THREADS || Session.WANTS_EVERY_EVENT) {
            return false;
        }
        Marks marks = of(strand) != null ? of(strand) : enrol(strand);
        long claim = marks.claim;
        if (!strand.owns(claim)) {
            UNSAFE.putLongRelease(marks, Marks.CLAIM, Marks.CHANGING);
            try {
                UNSAFE.storeFence();
                marks.renew(strand, claim);
                claim = strand.epoch;
            } finally {
                // A volatile store: whoever is making the line private sees it, or the caller sees that it is.
                marks.claim = claim;
            }
        }
        marks.mark(strand, claim, shadow, slots, false, site);
        return true;
    }

    @DontInline
    private Marks enrol(Strand strand) {
        while (true) {
            Marks[] old = bySlot;
            Marks[] all = Arrays.copyOf(old, Math.max(old.length, strand.slot + 1));
            all[strand.slot] = new Marks();
            if (UNSAFE.compareAndSetReference(this, BY_SLOT, old, all)) {
                return all[strand.slot];
            }
        }
    }

    /** Whether every mark is dead or, if that is enough, old news. */
    boolean arePast(Strand strand, boolean oldIsEnough) {
        for (Marks marks : bySlot) {
            long claim = marks == null ? Marks.FREE : marks.claim;
            if (claim == Marks.CHANGING
                    || (claim != Marks.FREE && !(oldIsEnough ? strand.isOldNews(claim) : strand.seesDead(claim)))) {
                return false;
            }
        }
        return true;
    }

    /** Gives the monitor the marks on {@code slots} that the thread has just added. */
    @DontInline
    void handOverOwn(Strand strand, Key key, long slots) {
        Marks marks = of(strand);
        marks.handOver(strand, key, slots, marks.claim, marks.claim);
    }

    /** Gives the monitor every live mark on {@code slots}. */
    @DontInline
    void handOver(Strand strand, Key key, long slots) {
        for (Marks marks : bySlot) {
            for (int attempt = 0; marks != null; attempt++) {
                long claim = marks.claim;
                if (claim != Marks.CHANGING
                        && (claim == Marks.FREE
                                || strand.seesDead(claim)
                                || marks.handOver(strand, key, slots, claim, claim))) {
                    break;
                }
                SpinLock.backOff(attempt);
            }
        }
    }
}

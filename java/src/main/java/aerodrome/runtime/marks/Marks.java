package aerodrome.runtime.marks;

import static aerodrome.runtime.support.Memory.UNSAFE;

import aerodrome.runtime.names.Shape;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.threads.Context;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * Reads and writes of 64 neighbouring slots, which the monitor has not been told of.
 *
 * <p>Those of the latest transaction begin compact: one epoch, two sites for reads and one for writes. They move to the
 * {@link Overflow} when one does not fit, or when another transaction comes while they are alive.
 */
class Marks extends Overflow {
    public static final int SLOTS = Long.SIZE;
    static final long SUMMARY = Memory.offset(Marks.class, "summary");
    static final long FREE = 0;
    /** Some thread is between two states, and runs none of the program's code until it is done. */
    static final long CHANGING = -1;

    /** In place of a region: no mark is compact. */
    private static final short MOVED = -1;

    /** The epoch in which the latest transaction first came here. Every mark is subsumed for it. */
    volatile long summary;
    /** The slots that that transaction has marked. */
    long touched;
    long written;
    /** The outermost region of the compact marks. */
    private short region;
    private int readSite;
    private int writeSite;
    private int otherReadSite;
    /** The slots that were read there. */
    private long otherReads;

    /** Makes way for the thread's present transaction, for which the marks under {@code summary} are subsumed. */
    @ForceInline
    final void renew(Context context, long summary) {
        if (summary == FREE || context.outlived(summary)) {
            clear(context);
        } else {
            inherit(context, summary);
        }
    }

    /** The same, when every mark is dead or with the monitor. */
    @ForceInline
    final void clear(Context context) {
        empty();
        restart(context);
    }

    @DontInline
    private void inherit(Context context, long summary) {
        moveCompact(summary);
        makeRoom(context);
        restart(context);
    }

    @ForceInline
    private void restart(Context context) {
        touched = written = otherReads = 0;
        region = context.region;
    }

    /** Adds a mark, for the thread that owns {@code summary}. */
    @ForceInline
    final void mark(Context context, long summary, Shadow shadow, long slots, boolean write, int site) {
        // One loop may mark a whole array, from ever later nested regions. The first of them stands for all.
        boolean isAlike =
                region == context.region && (context.epoch == summary || !(shadow.shape instanceof Shape.Fields));
        if (!isAlike || !keepSite(slots, write, site)) {
            addToOverflow(context, summary, slots & ~(write ? written : touched), write, site);
        }
        UNSAFE.storeFence();
        written |= write ? slots : 0;
        touched |= slots;
    }

    /** False if compact marks have no room for the site. */
    @ForceInline
    private boolean keepSite(long slots, boolean write, int site) {
        if (write) {
            writeSite = written == 0 ? site : writeSite;
            return site == writeSite;
        }
        if (touched == written || site == readSite) {
            readSite = site;
        } else if (otherReads == 0 || site == otherReadSite) {
            otherReadSite = site;
            otherReads |= slots & ~touched;
        } else {
            return false;
        }
        return true;
    }

    @DontInline
    private void addToOverflow(Context context, long summary, long slots, boolean write, int site) {
        moveCompact(summary);
        add(context.epoch, context.region, site, write, slots);
    }

    @ForceInline
    private void moveCompact(long summary) {
        if (region != MOVED) {
            addCompact(this, summary, region, written, touched);
            UNSAFE.storeFence();
            region = MOVED;
        }
    }

    private void addCompact(Overflow overflow, long epoch, int region, long written, long touched) {
        long reads = touched & ~written;
        long others = reads & otherReads;
        overflow.add(epoch, region, writeSite, true, written);
        overflow.add(epoch, region, readSite, false, reads & ~others);
        overflow.add(epoch, region, otherReadSite, false, others);
    }

    /** Whether an access to {@code slots} may conflict with a mark. */
    final boolean mayConflict(long slots, boolean write) {
        return ((write ? touched : written) & slots) != 0 || conflicts(slots, write);
    }

    /**
     * Gives the monitor the live marks on {@code slots}, which were made under the summary {@code epoch}. It gives
     * none, and returns false, if the summary's word is no longer {@code word}.
     */
    @DontInline
    final boolean handOver(Context context, Key key, long slots, long epoch, long word) {
        // The owner may be adding a mark. This reads the three parts in the opposite order to that of its stores.
        long nowWritten = written & slots;
        long nowTouched = touched & slots;
        UNSAFE.loadFence();
        int nowRegion = region;
        UNSAFE.loadFence();
        Overflow marks = copy(slots);
        if (nowRegion != MOVED) {
            addCompact(marks, epoch, nowRegion, nowWritten, nowTouched);
        }
        UNSAFE.loadFence();
        if (summary != word) {
            return false;
        }
        marks.giveTo(context, key);
        return true;
    }
}

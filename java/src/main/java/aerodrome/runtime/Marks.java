package aerodrome.runtime;

import static aerodrome.runtime.Memory.UNSAFE;

import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * Reads and writes of 64 neighbouring slots, which the monitor has not been told of.
 *
 * <p>Those of the latest transaction begin compact: one epoch, two sites for reads and one for writes. They move to the
 * {@link History} when one does not fit, or when another transaction comes while they are alive.
 */
class Marks extends History {
    static final int SLOTS = Long.SIZE;
    static final long CLAIM = Memory.offset(Marks.class, "claim");
    static final long FREE = 0;
    /** Some thread is between two states, and runs none of the program's code until it is done. */
    static final long CHANGING = -1;

    /** In place of a region: no mark is compact. */
    private static final short MOVED = -1;

    /** The epoch in which the latest transaction first came here. Every mark is old news to it, so none outlives it. */
    volatile long claim;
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

    /** Makes way for the thread's present transaction, to which the marks under {@code claim} are old news. */
    @ForceInline
    final void renew(Strand strand, long claim) {
        if (claim == FREE || strand.outlived(claim)) {
            clear(strand);
        } else {
            inherit(strand, claim);
        }
    }

    /** The same, when every mark is dead or with the monitor. */
    @ForceInline
    final void clear(Strand strand) {
        empty();
        restart(strand);
    }

    @DontInline
    private void inherit(Strand strand, long claim) {
        moveCompact(claim);
        makeRoom(strand);
        restart(strand);
    }

    @ForceInline
    private void restart(Strand strand) {
        touched = written = otherReads = 0;
        region = strand.region;
    }

    /** Adds a mark, for the thread that owns {@code claim}. */
    @ForceInline
    final void mark(Strand strand, long claim, Shadow shadow, long slots, boolean write, int site) {
        // One loop may mark a whole array, from ever later nested regions. The first of them stands for all.
        boolean isAlike = region == strand.region && (strand.epoch == claim || !(shadow.shape instanceof Shape.Fields));
        if (!isAlike || !keepSite(slots, write, site)) {
            addToHistory(strand, claim, slots & ~(write ? written : touched), write, site);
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
    private void addToHistory(Strand strand, long claim, long slots, boolean write, int site) {
        moveCompact(claim);
        add(strand.epoch, strand.region, site, write, slots);
    }

    @ForceInline
    private void moveCompact(long claim) {
        if (region != MOVED) {
            addCompact(this, claim, region, written, touched);
            UNSAFE.storeFence();
            region = MOVED;
        }
    }

    private void addCompact(History history, long epoch, int region, long written, long touched) {
        long reads = touched & ~written;
        long others = reads & otherReads;
        history.add(epoch, region, writeSite, true, written);
        history.add(epoch, region, readSite, false, reads & ~others);
        history.add(epoch, region, otherReadSite, false, others);
    }

    /** Whether an access to {@code slots} may conflict with a mark. */
    final boolean mayConflict(long slots, boolean write) {
        return ((write ? touched : written) & slots) != 0 || conflicts(slots, write);
    }

    /**
     * Gives the monitor the live marks on {@code slots}, which were made under the claim {@code epoch}. It gives none,
     * and returns false, if the claim's word is no longer {@code word}.
     */
    @DontInline
    final boolean handOver(Strand strand, Key key, long slots, long epoch, long word) {
        // The owner may be adding a mark. This reads the three parts in the opposite order to that of its stores.
        long nowWritten = written & slots;
        long nowTouched = touched & slots;
        UNSAFE.loadFence();
        int nowRegion = region;
        UNSAFE.loadFence();
        History marks = copy(slots);
        if (nowRegion != MOVED) {
            addCompact(marks, epoch, nowRegion, nowWritten, nowTouched);
        }
        UNSAFE.loadFence();
        if (claim != word) {
            return false;
        }
        marks.giveTo(strand, key);
        return true;
    }
}

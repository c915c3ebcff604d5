package aerodrome.runtime;

import static aerodrome.runtime.Memory.UNSAFE;

import java.util.Arrays;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * One thread's latest reads and writes of 64 neighbouring slots, which the monitor has not been told of.
 *
 * <p>They begin compact: one epoch, two sites for reads and one for writes. The first mark that does not fit expands
 * them, to an entry for each slot and kind of access.
 */
class Marks {
    static final int SLOTS = Long.SIZE;
    static final long CLAIM = Memory.offset(Marks.class, "claim");
    static final long FREE = 0;
    /** Some thread is between two states, and runs none of the program's code until it is done. */
    static final long CHANGING = -1;

    // An entry has, from the top: the time since the entries' base epoch, a region's label, and a site.
    private static final int LABEL_BITS = 13;
    private static final int DELAY_SHIFT = Site.BITS + LABEL_BITS;
    private static final long MAX_DELAY = -1L >>> DELAY_SHIFT;
    private static final int UNNAMED_REGION = 1;
    /** Longer arrays of entries are dropped when their marks die. */
    private static final int MAX_KEPT = 40;

    /** The epoch in which the thread's latest transaction first came here. No mark outlives it. */
    volatile long claim;
    /** The slots that that transaction has marked. */
    long touched;
    long written;
    /** Its outermost region. */
    int region;
    private int readSite;
    private int writeSite;
    private int otherReadSite;
    /** The slots that were read there. */
    private long otherReads;
    /** A read and a write for each slot, or 0; and last, the base epoch. */
    private long[] entries;

    /** Whether the thread's present transaction is the one whose marks are being added to. */
    @ForceInline
    final boolean areCurrent(Strand strand, long claim) {
        return strand.owns(claim) && region == strand.region;
    }

    /** Whether live marks, claimed in {@code claim}, can be kept beside those that the thread makes now. */
    final boolean canRenew(Strand strand, long claim) {
        long base = entries == null ? claim : entries[entries.length - 1];
        return claim >>> Strand.TIME_BITS == strand.slot && strand.epoch - base <= MAX_DELAY;
    }

    /** Makes way for the thread's present transaction, and keeps what earlier ones marked. */
    final void renew(Strand strand, long claim, Shadow shadow) {
        if (entries == null) {
            expand(claim, shadow);
        }
        touched = written = 0;
        region = strand.region;
    }

    /** The same, when all the marks are dead. */
    @ForceInline
    final void clear(Strand strand) {
        if (entries != null && entries.length <= MAX_KEPT) {
            Arrays.fill(entries, 0);
            entries[entries.length - 1] = strand.epoch;
        } else if (entries != null) {
            entries = null;
        }
        touched = written = otherReads = 0;
        region = strand.region;
    }

    @ForceInline
    final void mark(Strand strand, long claim, Shadow shadow, long slots, boolean write, int site) {
        // One loop may mark a whole array, from ever later nested regions. The first of them stands for all.
        if (entries == null
                && ((strand.epoch != claim && shadow.shape instanceof Shape.Fields) || !keepSite(slots, write, site))) {
            expand(claim, shadow);
        }
        if (entries != null) {
            fill(entries, slots & ~(write ? written : touched), write, strand.epoch, site);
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
    private void expand(long claim, Shadow shadow) {
        long[] expanded = new long[2 * Math.min(shadow.size, SLOTS) + 1];
        expanded[expanded.length - 1] = claim;
        fill(expanded, touched & ~otherReads, false, claim, readSite);
        fill(expanded, otherReads, false, claim, otherReadSite);
        fill(expanded, written, true, claim, writeSite);
        UNSAFE.storeFence();
        entries = expanded;
        UNSAFE.storeFence();
    }

    @ForceInline
    private void fill(long[] entries, long slots, boolean write, long epoch, int site) {
        long label = region >>> LABEL_BITS == 0 ? region : UNNAMED_REGION;
        long entry =
                Math.min(epoch - entries[entries.length - 1], MAX_DELAY) << DELAY_SHIFT | label << Site.BITS | site;
        for (; slots != 0; slots &= slots - 1) {
            int at = 2 * Long.numberOfTrailingZeros(slots);
            entries[at + (write ? 1 : 0)] = entry;
            entries[at] = write ? 0 : entry;
        }
    }

    /** Whether an access to {@code slots} may conflict with a mark. */
    final boolean mayConflict(long slots, boolean write) {
        // These come first, because a renewal empties them once the entries are in place.
        long compact = write ? touched : written;
        UNSAFE.loadFence();
        long[] entries = this.entries;
        if (entries == null) {
            return (compact & slots) != 0;
        }
        for (; slots != 0; slots &= slots - 1) {
            int at = 2 * Long.numberOfTrailingZeros(slots);
            if (entries[at + 1] != 0 || (write && entries[at] != 0)) {
                return true;
            }
        }
        return false;
    }

    /**
     * Gives the monitor the live marks on {@code slots}, which were made under the claim {@code epoch}. It stops, and
     * returns false, if the claim's word is no longer {@code word}.
     */
    @DontInline
    final boolean handOver(Strand strand, Key key, long slots, long epoch, long word) {
        long writes = written & slots;
        long reads = touched & slots & ~writes;
        UNSAFE.loadFence();
        long[] entries = this.entries;
        if (entries == null) {
            long others = reads & otherReads;
            return adopt(strand, key, true, writes, epoch, writeSite, region, word)
                    && adopt(strand, key, false, reads & ~others, epoch, readSite, region, word)
                    && adopt(strand, key, false, others, epoch, otherReadSite, region, word);
        }
        for (slots &= -1L >>> -(entries.length / 2); slots != 0; slots &= slots - 1) {
            // The write goes first, being the earlier of the two.
            for (int write = 1; write >= 0; write--) {
                long entry = entries[2 * Long.numberOfTrailingZeros(slots) + write];
                long made = entries[entries.length - 1] + (entry >>> DELAY_SHIFT);
                int label = (int) (entry >>> Site.BITS) & (1 << LABEL_BITS) - 1;
                int site = (int) entry & (1 << Site.BITS) - 1;
                if (entry != 0 && !adopt(strand, key, write == 1, Long.lowestOneBit(slots), made, site, label, word)) {
                    return false;
                }
            }
        }
        UNSAFE.loadFence();
        return claim == word;
    }

    @DontInline
    private boolean adopt(
            Strand strand, Key key, boolean write, long slots, long epoch, int site, int region, long word) {
        UNSAFE.loadFence();
        if (claim != word) {
            return false;
        }
        if (slots != 0 && !strand.seesDead(epoch)) {
            key.adopt(strand, write, slots, epoch, site, region);
        }
        return true;
    }
}

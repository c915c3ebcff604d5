package aerodrome.runtime.marks;

import static aerodrome.runtime.support.Memory.UNSAFE;

import aerodrome.runtime.threads.Context;
import java.util.Arrays;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * Marks on 64 neighbouring slots, oldest first. Each is subsumed for the makers of the later ones, so a write stands
 * for all earlier marks on its slots, and a read for the earlier reads.
 *
 * <p>One thread at a time changes the list. Others may read it meanwhile: they see whole marks while it only grows,
 * and must find out for themselves whether it was pruned or emptied.
 */
class Overflow {
    // The words of a mark.
    private static final int EPOCH = 0;
    private static final int OP_SITE = 1;
    private static final int MASK = 2;
    private static final int WORDS = 3;
    // The second word has, from the top: a region's label, a site, and whether it is a write.
    private static final int LABEL_SHIFT = Integer.SIZE;
    private static final long WRITES = 1;

    private static final int FIRST_LENGTH = 4 * WORDS;
    /** How many of the latest marks a new one may be merged with. A loop has few sites. */
    private static final int SEARCHED = 3;
    /** When more than this dies at once, its memory is given up too. */
    private static final int LONGEST_KEPT = 32 * WORDS;

    private long[] words;
    /** How many are in use. Pruning leaves at most two marks a slot, and a transaction adds no more than that. */
    private short used;

    @ForceInline
    final void add(long epoch, int region, int site, boolean write, long slots) {
        if (slots != 0) {
            add(epoch, (long) region << LABEL_SHIFT | site << 1 | (write ? WRITES : 0), slots);
        }
    }

    private void add(long epoch, long opSite, long slots) {
        int end = used;
        int first = Math.max(0, end - SEARCHED * WORDS);
        for (int at = end - WORDS; at >= first && words[at + EPOCH] == epoch; at -= WORDS) {
            if (words[at + OP_SITE] == opSite) {
                words[at + MASK] |= slots;
                return;
            }
        }
        if (words == null || end == words.length) {
            grow();
        }
        words[end + EPOCH] = epoch;
        words[end + OP_SITE] = opSite;
        words[end + MASK] = slots;
        UNSAFE.storeFence();
        used = (short) (end + WORDS);
    }

    @DontInline
    private void grow() {
        long[] longer = words == null ? new long[FIRST_LENGTH] : Arrays.copyOf(words, 2 * words.length);
        UNSAFE.storeFence();
        words = longer;
    }

    /** Forgets marks that are all dead. */
    @ForceInline
    final void empty() {
        if (used > LONGEST_KEPT) {
            words = null;
        }
        used = 0;
    }

    /** Prunes the marks, seldom enough that it costs each of them little. */
    @ForceInline
    final void makeRoom(Context context) {
        if (used != 0 && 2 * used > words.length) {
            prune(context);
            if (3 * used > words.length) {
                grow();
            }
        }
    }

    /** Drops what is known to be dead, and what later marks stand for. */
    private void prune(Context context) {
        long[] words = this.words;
        long written = 0;
        long touched = 0;
        int firstKept = used;
        for (int at = used - WORDS; at >= 0; at -= WORDS) {
            boolean write = isWrite(words[at + OP_SITE]);
            long slots = words[at + MASK] & ~(write ? written : touched);
            written |= write ? slots : 0;
            touched |= slots;
            if (slots != 0 && !context.knowsDead(words[at + EPOCH])) {
                firstKept -= WORDS;
                words[firstKept + EPOCH] = words[at + EPOCH];
                words[firstKept + OP_SITE] = words[at + OP_SITE];
                words[firstKept + MASK] = slots;
            }
        }
        int kept = used - firstKept;
        if (kept != 0) {
            System.arraycopy(words, firstKept, words, 0, kept);
        }
        used = (short) kept;
    }

    private static boolean isWrite(long opSite) {
        return (opSite & WRITES) != 0;
    }

    /** Whether an access to {@code slots} conflicts with a mark, dead or alive. */
    final boolean conflicts(long slots, boolean write) {
        int end = used;
        UNSAFE.loadFence();
        long[] words = this.words;
        for (int at = 0; words != null && at < Math.min(end, words.length); at += WORDS) {
            if ((words[at + MASK] & slots) != 0 && (write || isWrite(words[at + OP_SITE]))) {
                return true;
            }
        }
        return false;
    }

    /** A copy of the marks on {@code slots}, for the calling thread alone. */
    final Overflow copy(long slots) {
        Overflow copy = new Overflow();
        int end = used;
        UNSAFE.loadFence();
        long[] words = this.words;
        for (int at = 0; words != null && at < Math.min(end, words.length); at += WORDS) {
            if ((words[at + MASK] & slots) != 0) {
                copy.add(words[at + EPOCH], words[at + OP_SITE], words[at + MASK] & slots);
            }
        }
        return copy;
    }

    /** Gives the monitor the live marks of a copy. */
    final void giveTo(Context context, Key key) {
        prune(context);
        for (int at = 0; at < used; at += WORDS) {
            long epoch = words[at + EPOCH];
            long opSite = words[at + OP_SITE];
            if (!context.seesDead(epoch)) {
                int site = (int) opSite >>> 1;
                key.adopt(context, isWrite(opSite), words[at + MASK], epoch, site, (int) (opSite >>> LABEL_SHIFT));
            }
        }
    }
}

package aerodrome.runtime.marks;

import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * The accesses to shared lines that one thread has told the monitor of, so that repeating one does not cross JNI. An
 * entry holds while the thread's stamp stays the same. It is a direct-mapped cache, which grows if it is too small.
 */
public final class Filter {
    // The words of an entry.
    private static final int ADDRESS = 0;
    private static final int STAMP = 1;
    private static final int TOUCHED = 2;
    private static final int WRITTEN = 3;
    private static final int WORDS = 4;

    private static final int FEWEST_LINES = 8;
    /** 8 MiB, for 16 million elements. */
    private static final int MOST_LINES = 1 << 18;

    private long[] words = new long[FEWEST_LINES * WORDS];
    /** How many entries that still held have been replaced, since it last grew or the stamp last changed. */
    private int evictions;
    private long evictionStamp;

    @ForceInline
    private static int place(long[] words, long address) {
        return (int) (address >>> Long.numberOfTrailingZeros(Line.SLOTS / WORDS)) & words.length - WORDS;
    }

    /** The slots of the line at {@code address} that need not be written, or read, again. */
    @ForceInline
    public long covered(long address, long stamp, boolean write) {
        long[] words = this.words;
        int at = place(words, address);
        boolean holds = words[at + ADDRESS] == address && words[at + STAMP] == stamp;
        return holds ? words[at + (write ? WRITTEN : TOUCHED)] : 0;
    }

    public void remember(long address, long stamp, long slots, boolean write) {
        int at = place(words, address);
        if (words[at + ADDRESS] != address || words[at + STAMP] != stamp) {
            if (words[at + STAMP] == stamp) {
                noteEviction(stamp);
                at = place(words, address);
            }
            words[at + TOUCHED] = words[at + WRITTEN] = 0;
            words[at + ADDRESS] = address;
            words[at + STAMP] = stamp;
        }
        words[at + TOUCHED] |= slots;
        words[at + WRITTEN] |= write ? slots : 0;
    }

    @DontInline
    private void noteEviction(long stamp) {
        evictions = stamp == evictionStamp ? evictions + 1 : 1;
        evictionStamp = stamp;
        int lines = words.length / WORDS;
        if (evictions > lines / FEWEST_LINES && lines < MOST_LINES) {
            long[] longer = new long[2 * words.length];
            for (int at = 0; at < words.length; at += WORDS) {
                if (words[at + STAMP] == stamp) {
                    System.arraycopy(words, at, longer, place(longer, words[at + ADDRESS]), WORDS);
                }
            }
            words = longer;
            evictions = 0;
        }
    }

    public void forget(long address) {
        words[place(words, address) + STAMP] = 0;
    }
}

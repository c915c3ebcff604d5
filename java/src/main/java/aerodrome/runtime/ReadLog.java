package aerodrome.runtime;

import static aerodrome.runtime.Memory.UNSAFE;

/**
 * One thread's marks on shared slots that nobody has written. Keeping them here spares data that many threads only read
 * both JNI and a contended cache line. The first write to such a slot collects them from the logs of its readers.
 */
final class ReadLog {
    /** Threads in later slots have no log. A {@link Key} has one bit for each of the others. */
    static final int MAX_THREADS = Long.SIZE;

    private static final ReadLog[] BY_SLOT = new ReadLog[MAX_THREADS];
    private static final int ENTRIES = 1 << 11;
    /** About a second. An entry stays half replaced only if its owner's stack overflowed just then. */
    private static final int GIVE_UP = 10_000;

    // The words of an entry. Its version is odd while its owner replaces it.
    private static final int VERSION = 0;
    private static final int EPOCH = 1;
    private static final int SLOTS = 2;
    private static final int REGION_AND_SITE = 3;
    private static final int WORDS = 4;

    private final Key[] keys = new Key[ENTRIES];
    private final long[] words = new long[ENTRIES * WORDS];

    /** The log of a thread's slot. Only that thread may make it. */
    static ReadLog of(int slot) {
        if (BY_SLOT[slot] == null) {
            BY_SLOT[slot] = new ReadLog();
        }
        return BY_SLOT[slot];
    }

    /** An entry has one site. So each field has its own, while the elements of a line share one. */
    private static int index(Key key, long slots) {
        return key.hash + (key.holdsFields ? Long.numberOfTrailingZeros(slots) : 0) & ENTRIES - 1;
    }

    boolean has(Strand strand, Key key, long slots) {
        int index = index(key, slots);
        return keys[index] == key && strand.owns(words[index * WORDS + EPOCH]) && (words[index * WORDS + SLOTS] & slots) == slots;
    }

    void add(Strand strand, Key key, long slots, int site) {
        int index = index(key, slots);
        int at = index * WORDS;
        long regionAndSite = (long) strand.region << Integer.SIZE | site;
        Key old = keys[index];
        if (old == key && strand.owns(words[at + EPOCH]) && words[at + REGION_AND_SITE] == regionAndSite) {
            words[at + SLOTS] |= slots;
            return;
        }
        long lost = words[at + SLOTS] & (old == key ? ~slots : -1L);
        if (lost != 0 && !strand.isDead(words[at + EPOCH]) && !old.returned) {
            adopt(strand, old, words[at + EPOCH], lost, words[at + REGION_AND_SITE]);
        }
        long version = words[at + VERSION] | 1;
        words[at + VERSION] = version;
        UNSAFE.storeFence();
        if (old != key) {
            keys[index] = key;
        }
        words[at + EPOCH] = strand.epoch;
        words[at + SLOTS] = slots;
        words[at + REGION_AND_SITE] = regionAndSite;
        UNSAFE.storeFence();
        words[at + VERSION] = version + 1;
        // Whoever is making the line private sees this entry, or the caller sees that it is.
        UNSAFE.fullFence();
    }

    private static void adopt(Strand strand, Key key, long epoch, long slots, long regionAndSite) {
        strand.adopt(Op.READ, key.address, slots, epoch, (int) regionAndSite, (int) (regionAndSite >>> Integer.SIZE));
    }

    /** Whether any of {@code readers} has a live mark on {@code slots}. The monitor is given them, if they are wanted. */
    static boolean collect(Strand strand, Key key, long readers, long slots, boolean wanted) {
        boolean found = false;
        for (; readers != 0 && (wanted || !found); readers &= readers - 1) {
            ReadLog log = BY_SLOT[Long.numberOfTrailingZeros(readers)];
            for (long rest = slots; rest != 0; rest = key.holdsFields ? rest & rest - 1 : 0) {
                found |= log.collect(strand, key, rest, wanted);
            }
        }
        return found;
    }

    private boolean collect(Strand strand, Key key, long slots, boolean wanted) {
        int index = index(key, slots);
        int at = index * WORDS;
        for (int attempt = 0; ; attempt++) {
            long version = words[at + VERSION];
            UNSAFE.loadFence();
            long marked = keys[index] == key ? words[at + SLOTS] & slots : 0;
            long epoch = words[at + EPOCH];
            long regionAndSite = words[at + REGION_AND_SITE];
            UNSAFE.loadFence();
            if (version % 2 == 0 && words[at + VERSION] == version) {
                boolean live = marked != 0 && !Strands.isDead(epoch);
                if (live && wanted) {
                    adopt(strand, key, epoch, marked, regionAndSite);
                }
                return live;
            }
            if (attempt == GIVE_UP) {
                return !wanted;
            }
            SpinLock.backOff(attempt);
        }
    }
}

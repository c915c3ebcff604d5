package aerodrome.runtime.support;

import aerodrome.runtime.threads.Context;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.Stable;

/** Attaches values to objects, by identity, without keeping them alive. Look-ups take no lock. */
public final class WeakTable<V> {
    private static final int SEGMENT_BITS = 4;
    private static final int MIN_CAPACITY = 16;

    /** A segment that has fewer entries keeps them all, or the objects that are in steady use would come and go. */
    private static final int FEWEST_TO_DROP = 1024;

    /** A value that may leave the table before its object has gone. */
    public interface Droppable {
        void dropIfUnused(Context context);

        boolean isDropped();
    }

    public static final class Entry extends WeakReference<Object> {
        final int hash;
        public Object value;

        Entry(Object object, int hash, Object value, ReferenceQueue<Object> queue) {
            super(object, queue);
            this.hash = hash;
            this.value = value;
        }
    }

    /** Open addressing. Entries leave only when the array is replaced, so a reader of the old one is never misled. */
    private static final class Segment {
        final SpinLock lock = new SpinLock();
        volatile Entry[] entries = new Entry[MIN_CAPACITY];
        int count;
    }

    @Stable private final Segment[] segments = new Segment[1 << SEGMENT_BITS];
    private final ReferenceQueue<Object> bulkyAndGone = new ReferenceQueue<>();

    public WeakTable() {
        for (int i = 0; i < segments.length; i++) {
            segments[i] = new Segment();
        }
    }

    @SuppressWarnings("unchecked")
    public V get(Object object) {
        Entry entry = entry(object);
        return entry == null ? null : (V) entry.value;
    }

    public Entry entry(Object object) {
        int hash = System.identityHashCode(object);
        Entry[] entries = segments[hash & (1 << SEGMENT_BITS) - 1].entries;
        for (int i = hash >>> SEGMENT_BITS; ; i++) {
            Entry entry = entries[i & entries.length - 1];
            if (entry == null || (entry.hash == hash && entry.get() == object)) {
                return entry;
            }
        }
    }

    /** Returns the value that the object has afterwards. A {@code bulky} one is let go soon after its object is. */
    public V putIfAbsent(Object object, V value, boolean bulky) {
        return putIfAbsent(object, value, bulky, null);
    }

    /** The same. With a {@code context} to tell which are unused, it may drop other values to make room. */
    public V putIfAbsent(Object object, V value, boolean bulky, Context context) {
        for (Entry gone; bulky && (gone = (Entry) bulkyAndGone.poll()) != null; ) {
            gone.value = null;
        }
        Entry entry = new Entry(object, System.identityHashCode(object), value, bulky ? bulkyAndGone : null);
        Segment segment = segments[entry.hash & (1 << SEGMENT_BITS) - 1];
        segment.lock.lock();
        try {
            Entry present = entry(object);
            if (present != null && isInUse(present)) {
                return get(object);
            }
            if (segment.count * 2 >= segment.entries.length) {
                sweep(segment, context);
            }
            insert(segment.entries, entry);
            segment.count++;
            return value;
        } finally {
            segment.lock.held = 0;
        }
    }

    /** If it is not, it is cleared, so that no look-up finds it. */
    private static boolean isInUse(Entry entry) {
        if (entry.value instanceof Droppable value && value.isDropped()) {
            entry.clear();
        }
        return !entry.refersTo(null);
    }

    @DontInline
    private static void sweep(Segment segment, Context context) {
        boolean drops = context != null && segment.count >= FEWEST_TO_DROP;
        int alive = 0;
        for (Entry entry : segment.entries) {
            if (drops && entry != null && entry.value instanceof Droppable value) {
                value.dropIfUnused(context);
            }
            alive += entry != null && isInUse(entry) ? 1 : 0;
        }
        int least = drops ? 2 * FEWEST_TO_DROP : MIN_CAPACITY;
        Entry[] entries = new Entry[Math.max(least, Integer.highestOneBit(alive * 3) * 2)];
        for (Entry entry : segment.entries) {
            if (entry != null && !entry.refersTo(null)) {
                insert(entries, entry);
            }
        }
        segment.count = alive;
        segment.entries = entries;
    }

    private static void insert(Entry[] entries, Entry entry) {
        int i = entry.hash >>> SEGMENT_BITS;
        while (entries[i & entries.length - 1] != null) {
            i++;
        }
        entries[i & entries.length - 1] = entry;
    }
}

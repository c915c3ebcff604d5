package aerodrome.runtime;

import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.Stable;

/** Attaches values to objects, by identity, without keeping them alive. Look-ups take no lock. */
public final class WeakTable<V> {
    private static final int SEGMENT_BITS = 4;
    private static final int MIN_CAPACITY = 16;

    static final class Entry extends WeakReference<Object> {
        final int hash;
        Object value;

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

    Entry entry(Object object) {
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
        for (Entry gone; bulky && (gone = (Entry) bulkyAndGone.poll()) != null; ) {
            gone.value = null;
        }
        Entry entry = new Entry(object, System.identityHashCode(object), value, bulky ? bulkyAndGone : null);
        Segment segment = segments[entry.hash & (1 << SEGMENT_BITS) - 1];
        segment.lock.lock();
        try {
            V present = get(object);
            if (present != null) {
                return present;
            }
            if (segment.count * 2 >= segment.entries.length) {
                sweep(segment);
            }
            insert(segment.entries, entry);
            segment.count++;
            return value;
        } finally {
            segment.lock.held = 0;
        }
    }

    @DontInline
    private static void sweep(Segment segment) {
        int alive = 0;
        for (Entry entry : segment.entries) {
            alive += entry != null && !entry.refersTo(null) ? 1 : 0;
        }
        Entry[] entries = new Entry[Math.max(MIN_CAPACITY, Integer.highestOneBit(alive * 3) * 2)];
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

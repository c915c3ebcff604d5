package aerodrome.runtime.model;

import aerodrome.runtime.Session;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.marks.Tally;
import aerodrome.runtime.names.Shape;
import aerodrome.runtime.threads.Context;
import java.lang.ref.Reference;
import java.lang.ref.SoftReference;
import java.lang.ref.WeakReference;
import java.util.Comparator;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.Iterator;
import java.util.Map;
import java.util.Queue;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/** The variables of one concurrent collection: one for each key with live marks. Its callers exclude each other. */
final class Entries {
    /** A sweep in a hunt forgets every key. */
    private static final int MIN_SWEEP = Session.HUNTS ? 1 << 14 : 64;
    private static final int MAX_KEY_TEXT = 60;

    /** Changes when a key comes or goes. */
    final Tally size;
    /** Changes when a key gets another value. */
    final Tally values;

    private final Shape whole;
    private final boolean byIdentity;
    /** It tells keys apart as the collection does: by identity, by {@code equals} or by their order. */
    private final Map<Probe, Shadow> shadows;
    private int sweepAt = MIN_SWEEP;
    /** Each changes when a queue gets an element ahead of those at that end. */
    private Tally front;
    private Tally back;

    private Entries(Object collection, Shape whole) {
        this.whole = whole;
        byIdentity = collection instanceof Queue || collection instanceof IdentityHashMap
                || KotlinModels.isInLibrary(collection);
        boolean sorted = collection instanceof SortedMap || collection instanceof SortedSet;
        shadows = sorted ? new TreeMap<>() : new HashMap<>();
        size = new Tally(whole);
        values = new Tally(whole);
    }

    static Entries of(Object collection, Shadow shadow) {
        Object known = shadow.guard().state();
        return (Entries) (known != null ? known : shadow.guard().initState(new Entries(collection, shadow.shape)));
    }

    /** Whether any call has treated the keys of {@code collection} as variables. */
    @ForceInline
    static boolean areKept(Object collection, Context context, int site) {
        return Shadow.stateOf(collection, context, site) != null;
    }

    /** Reads every key and value. */
    void scan(Context context, int site) {
        size.access(context, false, site);
        values.access(context, false, site);
    }

    Tally end(boolean last) {
        if (front == null) {
            back = new Tally(whole);
            front = new Tally(whole);
        }
        return last ? back : front;
    }

    /** The shadow of {@code key}; null if it has none and none is {@code wanted}, or the key cannot be compared. */
    @DontInline
    Shadow shadowOf(Object collection, Object key, Context context, boolean wanted) {
        if (!wanted && shadows.isEmpty()) {
            return null;
        }
        context.muted++;
        try {
            Probe probe = new Probe(key, byIdentity, comparatorOf(collection));
            Shadow shadow = shadows.get(probe);
            if (probe.metLostKey) {
                sweep(context);
                shadow = shadows.get(probe);
            }
            if (shadow == null && wanted) {
                if (shadows.size() >= sweepAt) {
                    sweep(context);
                }
                shadow = new Shadow(null, new Entry(whole, byIdentity ? null : key), 1);
                shadows.put(probe, shadow);
                probe.loosen();
            }
            return shadow;
        } catch (RuntimeException fromTheKey) {
            return null;
        } finally {
            context.muted--;
        }
    }

    /** Null unless the collection is sorted. */
    private Comparator<?> comparatorOf(Object collection) {
        if (!(shadows instanceof TreeMap)) {
            return null;
        }
        Comparator<?> own =
                collection instanceof SortedMap<?, ?> map ? map.comparator() : ((SortedSet<?>) collection).comparator();
        return own != null ? own : Comparator.naturalOrder();
    }

    @DontInline
    private void sweep(Context context) {
        for (Iterator<Map.Entry<Probe, Shadow>> each = shadows.entrySet().iterator(); each.hasNext(); ) {
            Map.Entry<Probe, Shadow> entry = each.next();
            if (entry.getKey().isLost() || entry.getValue().isIdle(context)) {
                each.remove();
            }
        }
        sweepAt = Math.max(MIN_SWEEP, shadows.size() * 2);
    }

    private static boolean isPlainValue(Object key) {
        return key instanceof String || key instanceof Integer || key instanceof Long;
    }

    private static final class Probe implements Comparable<Probe> {
        private final int hash;
        private final boolean byIdentity;
        private Comparator<Object> order;
        private Object key;
        private Reference<Object> loose;
        /** A search has been misled by a key that the collector took. */
        boolean metLostKey;

        @SuppressWarnings("unchecked")
        Probe(Object key, boolean byIdentity, Comparator<?> order) {
            this.key = key;
            this.byIdentity = byIdentity;
            this.order = (Comparator<Object>) order;
            hash = key == null || order != null ? 0 : byIdentity ? System.identityHashCode(key) : key.hashCode();
        }

        /** A key or a comparator may refer to its collection, which it must not keep alive. */
        void loosen() {
            order = null;
            if (key != null && (byIdentity || !isPlainValue(key))) {
                loose = byIdentity ? new WeakReference<>(key) : new SoftReference<>(key);
                key = null;
            }
        }

        private Object key() {
            return loose == null ? key : loose.get();
        }

        boolean isLost() {
            return loose != null && loose.refersTo(null);
        }

        @Override
        public int hashCode() {
            return hash;
        }

        @Override
        public boolean equals(Object other) {
            Object mine = key();
            Object theirs = ((Probe) other).key();
            return !isLost() && !((Probe) other).isLost()
                    && (mine == theirs || (!byIdentity && mine != null && theirs != null && mine.equals(theirs)));
        }

        /** A search calls this on the probe that it is looking for. A crowded hash table does too, without an order. */
        @Override
        public int compareTo(Probe kept) {
            if (order == null) {
                return 0;
            }
            Object theirs = kept.key();
            metLostKey |= kept.isLost();
            return kept.isLost() ? 1 : order.compare(key, theirs);
        }
    }

    private static final class Entry extends Shape {
        private final Shape whole;
        private final Object key;

        Entry(Shape whole, Object key) {
            super(null);
            this.whole = whole;
            this.key = isPlainValue(key) ? key : null;
        }

        @Override
        public String name() {
            String text = key == null ? null : key.toString();
            return whole.name() + (text == null || text.length() > MAX_KEY_TEXT ? " entry" : "[" + text + "]");
        }

        @Override
        public Shape byClass() {
            return new Entry(whole.byClass(), key);
        }
    }
}

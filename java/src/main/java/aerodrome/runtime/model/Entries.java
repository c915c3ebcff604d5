package aerodrome.runtime.model;

import aerodrome.runtime.Shadow;
import aerodrome.runtime.Shape;
import aerodrome.runtime.Strand;
import aerodrome.runtime.Tally;
import java.lang.ref.Reference;
import java.lang.ref.SoftReference;
import java.lang.ref.WeakReference;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;
import jdk.internal.vm.annotation.DontInline;

/** The variables of one concurrent collection: one for each key with live marks. Its callers exclude each other. */
final class Entries {
    private static final int MIN_SWEEP = 64;
    private static final int MAX_KEY_TEXT = 60;

    /** Changes when a key comes or goes. */
    final Tally size;
    /** Changes when a key gets another value. */
    final Tally values;

    private final String name;
    private final boolean byIdentity;
    private final Map<Probe, Shadow> shadows = new HashMap<>();
    private int sweepAt = MIN_SWEEP;

    private Entries(String name, boolean byIdentity) {
        this.name = name;
        this.byIdentity = byIdentity;
        size = new Tally(name);
        values = new Tally(name);
    }

    static Entries of(Object collection, Shadow shadow, boolean byIdentity) {
        Object known = shadow.guard().state();
        return (Entries)
                (known != null
                        ? known
                        : shadow.guard()
                                .initState(new Entries(collection.getClass().getName(), byIdentity)));
    }

    /** The shadow of {@code key}; null if it has none and none is {@code wanted}, or the key cannot be compared. */
    @DontInline
    Shadow shadowOf(Object key, Strand strand, boolean wanted) {
        if (!wanted && shadows.isEmpty()) {
            return null;
        }
        strand.muted++;
        try {
            Probe probe = new Probe(key == null ? this : key, byIdentity);
            Shadow shadow = shadows.get(probe);
            if (shadow == null && wanted) {
                sweep(strand);
                shadow = new Shadow(null, new Entry(name, byIdentity ? null : key), 1);
                shadows.put(probe, shadow);
                probe.loosen();
            }
            return shadow;
        } catch (RuntimeException fromTheKey) {
            return null;
        } finally {
            strand.muted--;
        }
    }

    @DontInline
    private void sweep(Strand strand) {
        if (shadows.size() >= sweepAt) {
            for (Iterator<Shadow> each = shadows.values().iterator(); each.hasNext(); ) {
                if (each.next().isIdle(strand)) {
                    each.remove();
                }
            }
            sweepAt = Math.max(MIN_SWEEP, shadows.size() * 2);
        }
    }

    private static boolean isPlainValue(Object key) {
        return key instanceof String || key instanceof Integer || key instanceof Long;
    }

    private static final class Probe {
        private final int hash;
        private final boolean byIdentity;
        private Object key;
        private Reference<Object> loose;

        Probe(Object key, boolean byIdentity) {
            this.key = key;
            this.byIdentity = byIdentity;
            hash = byIdentity ? System.identityHashCode(key) : key.hashCode();
        }

        /** A key may refer to its collection, which it must not keep alive. */
        void loosen() {
            if (byIdentity || !isPlainValue(key)) {
                loose = byIdentity ? new WeakReference<>(key) : new SoftReference<>(key);
                key = null;
            }
        }

        private Object key() {
            return key != null ? key : loose.get();
        }

        @Override
        public int hashCode() {
            return hash;
        }

        @Override
        public boolean equals(Object other) {
            Object mine = key();
            Object theirs = ((Probe) other).key();
            return mine != null && theirs != null && (mine == theirs || (!byIdentity && mine.equals(theirs)));
        }
    }

    private static final class Entry extends Shape {
        private final Object key;

        Entry(String collection, Object key) {
            super(collection);
            this.key = isPlainValue(key) ? key : null;
        }

        @Override
        public String name() {
            String text = key == null ? null : key.toString();
            return super.name() + (text == null || text.length() > MAX_KEY_TEXT ? " entry" : "[" + text + "]");
        }
    }
}

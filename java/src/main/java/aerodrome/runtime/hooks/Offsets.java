package aerodrome.runtime.hooks;

import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.names.Layout;
import aerodrome.runtime.names.Variable;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.threads.Context;
import java.lang.reflect.Array;
import java.util.Arrays;
import java.util.Map;
import java.util.TreeMap;

/**
 * Finds the field or element that an object and an offset address, as {@code Unsafe} and handles do. For a static
 * field the object is its class. Memory outside the heap has a null object, and is not tracked.
 */
public final class Offsets {
    /** The tracked fields of one class, in the order of their offsets. */
    private static final class Fields {
        private final long[] offsets;
        private final Variable[] variables;

        Fields(Class<?> type, boolean statics) {
            Map<Long, Variable> found = new TreeMap<>();
            for (; type != null; type = statics ? null : type.getSuperclass()) {
                Layout layout = Layout.of(type);
                if (layout != null) {
                    layout.listByOffset(type, statics, found);
                }
            }
            variables = found.values().toArray(new Variable[0]);
            offsets = new long[variables.length];
            int count = 0;
            for (long offset : found.keySet()) {
                offsets[count++] = offset;
            }
        }

        Variable at(long offset) {
            int index = Arrays.binarySearch(offsets, offset);
            return index < 0 ? null : variables[index];
        }
    }

    private static final class FieldsByClass extends ClassValue<Fields> {
        private final boolean statics;

        FieldsByClass(boolean statics) {
            this.statics = statics;
        }

        @Override
        protected Fields computeValue(Class<?> type) {
            return new Fields(type, statics);
        }
    }

    private record Elements(long first, int width) {}

    private static final FieldsByClass INSTANCE_FIELDS = new FieldsByClass(false);
    private static final FieldsByClass STATIC_FIELDS = new FieldsByClass(true);
    private static final ClassValue<Elements> ELEMENTS = new ClassValue<>() {
        @Override
        protected Elements computeValue(Class<?> array) {
            return new Elements(Memory.firstElement(array), Memory.UNSAFE.arrayIndexScale(array));
        }
    };

    private Offsets() {}

    /** The tracked field at {@code offset} in objects of {@code type}, or null. */
    public static Variable instanceField(Class<?> type, long offset) {
        return INSTANCE_FIELDS.get(type).at(offset);
    }

    private static Variable field(Object base, long offset) {
        return base instanceof Class<?> type
                ? STATIC_FIELDS.get(type).at(offset)
                : instanceField(base.getClass(), offset);
    }

    /** The shadow that holds the variable, or null if none is tracked there. */
    public static Shadow shadowAt(Object base, long offset) {
        if (base == null) {
            return null;
        } else if (base.getClass().isArray()) {
            return slotAt(base, offset) < 0 ? null : Shadow.findOrMake(base);
        }
        Variable field = field(base, offset);
        return field == null ? null : field.findOrMake(base);
    }

    /** Its slot there, or -1. */
    public static int slotAt(Object base, long offset) {
        if (base.getClass().isArray()) {
            Elements elements = ELEMENTS.get(base.getClass());
            long index = Math.floorDiv(offset - elements.first, elements.width);
            return index >= 0 && index < Array.getLength(base) ? (int) index : -1;
        }
        Variable field = field(base, offset);
        return field == null ? -1 : field.slot();
    }

    /** The hook before a plain read or write of {@code bytes} bytes through {@code Unsafe}. */
    public static void access(Object base, long offset, long bytes, boolean write, Context context, int site) {
        if (base == null || bytes <= 0) {
            return;
        } else if (!base.getClass().isArray()) {
            Variable field = field(base, offset);
            if (field != null) {
                Accesses.report(context, field, base, write, site);
            }
        } else if (context.recording || !Memory.isUnhashed(base)) {
            int first = slotAt(base, offset);
            int last = slotAt(base, offset + bytes - 1);
            if (first >= 0 && last >= first) {
                ElementAccesses.range(base, first, last - first + 1, context, site, write);
            }
        }
    }
}

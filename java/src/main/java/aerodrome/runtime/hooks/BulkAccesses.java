package aerodrome.runtime.hooks;

import aerodrome.runtime.threads.Context;
import java.lang.reflect.Array;

/** The hooks for the JDK's methods that copy or change many elements of an array. Each comes before the call. */
public final class BulkAccesses {
    private BulkAccesses() {}

    public static void copy(Object from, int fromIndex, Object to, int toIndex, int count, Context context, int site) {
        if (has(from, fromIndex, count) && has(to, toIndex, count)) {
            ElementAccesses.range(from, fromIndex, count, context, site, false);
            ElementAccesses.range(to, toIndex, count, context, site, true);
        }
    }

    /** Reads the elements from {@code first} up to {@code end} or the array's own, whichever comes first. */
    public static void read(Object array, int first, int end, Context context, int site) {
        if (has(array, first, 0) && end > first) {
            ElementAccesses.range(array, first, Math.min(end, Array.getLength(array)) - first, context, site, false);
        }
    }

    public static void write(Object array, int first, int end, Context context, int site) {
        if (has(array, first, 0) && end > first) {
            ElementAccesses.range(array, first, Math.min(end, Array.getLength(array)) - first, context, site, true);
        }
    }

    private static boolean has(Object array, int first, int count) {
        return array != null
                && array.getClass().isArray()
                && (first | count) >= 0
                && count <= Array.getLength(array) - first;
    }
}

package aerodrome.runtime.hunt;

import aerodrome.runtime.Native;
import aerodrome.runtime.threads.Context;
import java.lang.reflect.Member;
import java.math.BigDecimal;
import java.math.BigInteger;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/** Tells a hunt what was read and written, as numbers that are equal if the values are. It runs no program's code. */
public final class Values {
    /** In place of a value that cannot be had. */
    public static final Object UNKNOWN = new Object();

    // The bits that say which values are given. {@code src/front/jvm/hunt.rs} has the same.
    private static final int BEFORE = 1;
    private static final int AFTER = 2;
    /** Keeps the number of an object from being 0, or any that a program counts up to. */
    private static final long OBJECT = 1L << 62;

    private Values() {}

    /** Whether the monitor's latest access was at {@code site}, and it wants the values. */
    @ForceInline
    public static boolean areAwaited(Context context, int site) {
        return context.awaitedSite == site;
    }

    @ForceInline
    public static void readNumber(long value, Context context, int site) {
        if (areAwaited(context, site)) {
            tell(context, BEFORE, value, 0);
        }
    }

    @ForceInline
    public static void readObject(Object value, Context context, int site) {
        if (areAwaited(context, site)) {
            note(value, UNKNOWN, context, site);
        }
    }

    /** Only if the values {@link #areAwaited}. */
    public static void replacingNumber(long before, long after, Context context, int site) {
        tell(context, BEFORE | AFTER, before, after);
    }

    /** What the variable held before and after the latest access, if that was at {@code site}. */
    @DontInline
    public static void note(Object before, Object after, Context context, int site) {
        if (areAwaited(context, site)) {
            int known = (before == UNKNOWN ? 0 : BEFORE) | (after == UNKNOWN || !context.awaitedWrite ? 0 : AFTER);
            tell(context, known, numberOf(before), numberOf(after));
        }
    }

    @DontInline
    private static void tell(Context context, int known, long before, long after) {
        context.awaitedSite = 0;
        Native.noteValues(context.handle, known, before, after);
    }

    public static long numberOf(Object value) {
        if (value == null) {
            return 0;
        } else if (value instanceof Boolean truth) {
            return truth ? 1 : 0;
        } else if (value instanceof Long || value instanceof Integer || value instanceof Short
                || value instanceof Byte) {
            return ((Number) value).longValue();
        } else if (value instanceof Double || value instanceof Float) {
            return Double.doubleToRawLongBits(((Number) value).doubleValue());
        } else if (value instanceof Character letter) {
            return letter;
        }
        return OBJECT | Integer.toUnsignedLong(isValue(value) ? value.hashCode() : System.identityHashCode(value));
    }

    /** Whether it cannot change, and may have equal copies. Enums and classes have none, so identity serves them. */
    private static boolean isValue(Object value) {
        Class<?> type = value.getClass();
        return type.getClassLoader() == null
                && (value instanceof String || value instanceof Member || value instanceof BigInteger
                        || value instanceof BigDecimal || type.getName().startsWith("java.time.")
                        || type.getName().equals("java.util.UUID"));
    }
}

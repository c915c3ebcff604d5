package aerodrome.runtime.support;

import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import jdk.internal.misc.Unsafe;

/** The JVM's unchecked view of memory. */
public final class Memory {
    public static final Unsafe UNSAFE = Unsafe.getUnsafe();

    private static final long LOCK_BITS = 7;
    private static final long UNLOCKED = 1;
    /** Where an unlocked object's header keeps its identity hash; 0 if this JVM does it some other way. */
    private static final long HASH_BITS = findHashBits();

    private Memory() {}

    /** The place of a field in its objects, whatever its visibility. */
    public static long offset(Class<?> type, String field) {
        return UNSAFE.objectFieldOffset(type, field);
    }

    /** The same for a class of the JDK that is not public. */
    public static long offset(String type, String field) {
        try {
            return offset(Class.forName(type, false, null), field);
        } catch (ClassNotFoundException absent) {
            throw new NoClassDefFoundError(type);
        }
    }

    public static long offset(Field field) {
        return UNSAFE.objectFieldOffset(field);
    }

    /** The instance field that a class of the JDK declares or inherits under this name, or null. */
    public static Field field(Class<?> type, String name) {
        for (; type != null; type = type.getSuperclass()) {
            for (Field field : type.getDeclaredFields()) {
                if (field.getName().equals(name) && !Modifier.isStatic(field.getModifiers())) {
                    return field;
                }
            }
        }
        return null;
    }

    public static long firstElement(Class<?> array) {
        try {
            // Its return type differs between JDKs.
            return ((Number) Unsafe.class.getMethod("arrayBaseOffset", Class.class).invoke(UNSAFE, array)).longValue();
        } catch (ReflectiveOperationException changed) {
            throw new LinkageError("arrayBaseOffset", changed);
        }
    }

    public static Object reference(Object holder, long offset) {
        return UNSAFE.getReferenceAcquire(holder, offset);
    }

    /** Unlike {@link #reference}, this lets the JIT keep the holder off the heap. */
    public static Object plainReference(Object holder, long offset) {
        return UNSAFE.getReference(holder, offset);
    }

    public static int integer(Object holder, long offset) {
        return UNSAFE.getInt(holder, offset);
    }

    public static long number(Object holder, long offset) {
        return UNSAFE.getLong(holder, offset);
    }

    /** Whether nobody has asked for the object's identity hash, which is slow the first time. May err toward no. */
    public static boolean isUnhashed(Object object) {
        return HASH_BITS != 0
                && object != null
                && (UNSAFE.getLongOpaque(object, 0L) & (HASH_BITS | LOCK_BITS)) == UNLOCKED;
    }

    private static long findHashBits() {
        candidates:
        for (int shift = Byte.SIZE; shift <= Integer.SIZE; shift++) {
            long bits = (long) Integer.MAX_VALUE << shift;
            for (int trial = 0; trial < 8; trial++) {
                Object sample = new Object();
                long before = UNSAFE.getLongVolatile(sample, 0L);
                long hash = System.identityHashCode(sample);
                if ((before & bits) != 0 || (UNSAFE.getLongVolatile(sample, 0L) & bits) != hash << shift) {
                    continue candidates;
                }
            }
            return bits;
        }
        return 0;
    }
}

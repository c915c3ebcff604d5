import static aerodrome.watched.Scenes.assertBreaks;
import static aerodrome.watched.Scenes.assertCommutes;
import static aerodrome.watched.Scenes.use;

import aerodrome.unseen.Action;
import java.lang.reflect.Field;
import sun.misc.Unsafe;

/** Both {@code Unsafe} classes reach the same variables as instructions do. Naming one makes the compiler warn. */
public class UnsafeScenes implements Action {
    static class Base {
        volatile long count;
        int plain;
    }

    static final class Cell extends Base {}

    static volatile int total;

    @Override
    public void perform() throws ReflectiveOperationException {
        Field instance = Unsafe.class.getDeclaredField("theUnsafe");
        instance.setAccessible(true);
        Unsafe unsafe = (Unsafe) instance.get(null);
        fields(unsafe);
        elements(unsafe);
        internal(jdk.internal.misc.Unsafe.getUnsafe());
    }

    private static void fields(Unsafe unsafe) throws NoSuchFieldException {
        Cell cell = new Cell();
        long count = unsafe.objectFieldOffset(Base.class.getDeclaredField("count"));
        long plain = unsafe.objectFieldOffset(Base.class.getDeclaredField("plain"));
        assertCommutes(() -> use(cell.count), () -> unsafe.compareAndSwapLong(cell, count, 5, 6));
        assertBreaks("Base.count", () -> use(cell.count), () -> unsafe.compareAndSwapLong(cell, count, 0, 1));
        assertBreaks("Base.count", () -> unsafe.getLongVolatile(cell, count), () -> cell.count = 0);
        assertCommutes(() -> use(cell.count), () -> unsafe.getAndAddLong(new Cell(), count, 1));
        assertBreaks("Base.plain", () -> use(cell.plain), () -> unsafe.putInt(cell, plain, 1));
        assertCommutes(() -> use(cell.plain), () -> unsafe.getInt(cell, plain));

        Field field = UnsafeScenes.class.getDeclaredField("total");
        Object base = unsafe.staticFieldBase(field);
        long offset = unsafe.staticFieldOffset(field);
        assertBreaks("UnsafeScenes.total", () -> use(total), () -> unsafe.putOrderedInt(base, offset, 1));
    }

    private static void elements(Unsafe unsafe) {
        byte[] bytes = new byte[32];
        long first = unsafe.arrayBaseOffset(byte[].class);
        assertBreaks("byte[] element 15", () -> use(bytes[15]), () -> unsafe.putLong(bytes, first + 8, 1));
        assertCommutes(() -> use(bytes[16]), () -> unsafe.putLong(bytes, first + 8, 1));
        assertBreaks("element 3", () -> use(bytes[3]), () -> unsafe.copyMemory(bytes, first + 8, bytes, first, 4));
        assertCommutes(() -> use(bytes[8]), () -> unsafe.copyMemory(bytes, first + 8, bytes, first, 4));

        Object[] objects = new Object[4];
        long third = unsafe.arrayBaseOffset(Object[].class) + 2L * unsafe.arrayIndexScale(Object[].class);
        assertBreaks("element 2", () -> use(objects[2]), () -> unsafe.getAndSetObject(objects, third, "new"));
        assertCommutes(() -> use(objects[3]), () -> unsafe.getAndSetObject(objects, third, "new"));

        long outside = unsafe.allocateMemory(Long.BYTES);
        assertCommutes(() -> unsafe.getLong(null, outside), () -> unsafe.getLongVolatile(null, outside));
        unsafe.freeMemory(outside);
    }

    private static void internal(jdk.internal.misc.Unsafe unsafe) {
        Cell cell = new Cell();
        long count = unsafe.objectFieldOffset(Base.class, "count");
        assertCommutes(() -> use(cell.count), () -> unsafe.compareAndExchangeLong(cell, count, 5, 6));
        assertBreaks("Base.count", () -> use(cell.count), () -> unsafe.compareAndExchangeLong(cell, count, 0, 1));
        assertBreaks("Base.count", () -> unsafe.getLongAcquire(cell, count), () -> unsafe.putLong(cell, count, 2));
    }
}

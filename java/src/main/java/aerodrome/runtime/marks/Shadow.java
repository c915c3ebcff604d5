package aerodrome.runtime.marks;

import aerodrome.runtime.Session;
import aerodrome.runtime.names.Shape;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.support.WeakTable;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Guard;
import java.lang.reflect.Array;
import jdk.internal.misc.Unsafe;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * All that is known of one object: a slot for each field or element. It is itself the {@link Line} of the first 64.
 *
 * <p>A shadow in a table would outlive its object by a collection or more, and most objects are soon gone. So one that
 * has only been {@linkplain #borrow borrowed} is <em>dropped</em> once its marks are dead. Its summary then stays
 * {@link #CHANGING}, and whoever still has it must look for the object's shadow again.
 */
public final class Shadow extends Line implements WeakTable.Droppable {
    private static final long GUARD = Memory.offset(Shadow.class, "guard");
    private static final long RETENTION = Memory.offset(Shadow.class, "retention");
    private static final byte KEPT = 0;
    private static final byte BORROWED = 1;
    private static final byte DROPPED = 2;
    private static final long FIRST_PART = Memory.firstElement(Line[].class);
    /** The shadows of arrays and of the JDK's objects, which cannot be given a field. */
    public static final WeakTable<Shadow> FOREIGN = new WeakTable<>();

    /** The object that carries this shadow, or null if it is found some other way. */
    public final Object object;
    public final Shape shape;
    public final int size;
    /** The lines after the first. */
    private final Line[] parts;
    private Guard guard;
    private volatile byte retention;

    public Shadow(Object object, Shape shape, int size) {
        this.object = object;
        this.shape = shape;
        this.size = size;
        this.parts = size > SLOTS ? new Line[(size - 1) / SLOTS] : null;
    }

    /** The shadow of an array or an object of the JDK, or null if it has none yet. */
    @ForceInline
    public static Shadow find(Object object) {
        Shadow shadow = Memory.isUnhashed(object) ? null : FOREIGN.get(object);
        return shadow == null || shadow.keep() ? shadow : null;
    }

    /** The same, made if the thread is recording, for one access. */
    public static Shadow borrow(Object object, Context context) {
        Shadow shadow = Memory.isUnhashed(object) ? null : FOREIGN.get(object);
        if ((shadow != null && !shadow.isDropped()) || !context.recording) {
            return shadow == null || shadow.isDropped() ? null : shadow;
        }
        Shadow fresh = new Shadow(null, Shape.of(object), sizeOf(object));
        Memory.UNSAFE.putByte(fresh, RETENTION, fresh.parts == null && !Session.HUNTS ? BORROWED : KEPT);
        return FOREIGN.putIfAbsent(object, fresh, fresh.parts != null, context);
    }

    private static int sizeOf(Object object) {
        return object.getClass().isArray() ? Array.getLength(object) : 1;
    }

    /** Sees to it that the shadow is never dropped. False if it has been. */
    @ForceInline
    private boolean keep() {
        return retention == KEPT || Memory.UNSAFE.compareAndExchangeByte(this, RETENTION, BORROWED, KEPT) != DROPPED;
    }

    @Override
    public boolean isDropped() {
        return retention == DROPPED;
    }

    @Override
    public void dropIfUnused(Context context) {
        long seen = summary;
        if (retention == BORROWED && isUnused(seen, context)
                && Memory.UNSAFE.compareAndSetLong(this, SUMMARY, seen, CHANGING)) {
            try {
                // It may have been shared and made private again, under the same summary.
                if (isUnused(seen, context)) {
                    Memory.UNSAFE.compareAndSetByte(this, RETENTION, BORROWED, DROPPED);
                }
            } finally {
                if (retention != DROPPED) {
                    summary = seen;
                }
            }
        }
    }

    /** What a model keeps about an object that {@code site} is likely to touch again, or null. */
    @ForceInline
    public static Object stateOf(Object object, Context context, int site) {
        Shadow shadow = Memory.isUnhashed(object) ? null : context.recent.find(object, site);
        return shadow == null || shadow.guard == null ? null : shadow.guard.state();
    }

    public static Shadow findOrMake(Object object) {
        Shadow shadow = find(object);
        return shadow != null ? shadow : attach(object, Shape.of(object), sizeOf(object));
    }

    /** Gives {@code object} a shadow, unless another thread is first. Returns the one that it has afterwards. */
    @DontInline
    public static Shadow attach(Object object, Shape shape, int size) {
        Shadow fresh = new Shadow(null, shape, size);
        Shadow shadow;
        do {
            shadow = FOREIGN.putIfAbsent(object, fresh, fresh.parts != null, null);
        } while (!shadow.keep());
        return shadow;
    }

    @ForceInline
    public boolean has(int slot) {
        return slot >= 0 && slot < size;
    }

    /** The line of {@code slot}, or null if nothing has marked it. */
    @ForceInline
    public Line line(int slot) {
        return slot < SLOTS ? this : parts[slot / SLOTS - 1];
    }

    public Line makeLine(int slot) {
        if (line(slot) == null) {
            long place = FIRST_PART + (long) (slot / SLOTS - 1) * Unsafe.ARRAY_OBJECT_INDEX_SCALE;
            Memory.UNSAFE.compareAndSetReference(parts, place, null, new Line());
        }
        return line(slot);
    }

    public Guard guard() {
        if (guard == null) {
            Memory.UNSAFE.compareAndSetReference(this, GUARD, null, new Guard(shape));
        }
        return guard;
    }

    /** Whether a shadow of one line can be dropped without loss. A hunt cannot tell, and takes the loss. */
    public boolean isIdle(Context context) {
        return Session.HUNTS || (hasNoLiveMarks(context) && (guard == null || guard.isIdle(context)));
    }

    /** Null if the object has never been used to synchronise. */
    public Guard guardIfAny() {
        return guard;
    }
}

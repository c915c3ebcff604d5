package aerodrome.runtime;

import java.lang.reflect.Array;
import jdk.internal.misc.Unsafe;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/** All that is known of one object: a slot for each field or element. It is itself the {@link Line} of the first 64. */
public final class Shadow extends Line {
    private static final long GUARD = Memory.offset(Shadow.class, "guard");
    private static final long FIRST_PART = Memory.firstElement(Line[].class);
    /** The shadows of arrays and of the JDK's objects, which cannot be given a field. */
    static final WeakTable<Shadow> FOREIGN = new WeakTable<>();

    /** The object that carries this shadow, or null if it is found some other way. */
    final Object object;
    public final Shape shape;
    final int size;
    /** The lines after the first. */
    private final Line[] parts;
    private Guard guard;

    public Shadow(Object object, Shape shape, int size) {
        this.object = object;
        this.shape = shape;
        this.size = size;
        this.parts = size > SLOTS ? new Line[(size - 1) / SLOTS] : null;
    }

    /** The shadow of an array or an object of the JDK, or null if it has none yet. */
    @ForceInline
    public static Shadow find(Object object) {
        return Memory.isUnhashed(object) ? null : FOREIGN.get(object);
    }

    /** What a model keeps about an object that {@code site} is likely to touch again, or null. */
    @ForceInline
    public static Object stateOf(Object object, Strand strand, int site) {
        Shadow shadow = Memory.isUnhashed(object) ? null : strand.recent.find(object, site);
        return shadow == null || shadow.guard == null ? null : shadow.guard.state();
    }

    public static Shadow findOrMake(Object object) {
        Shadow shadow = find(object);
        return shadow != null
                ? shadow
                : attach(object, Shape.of(object), object.getClass().isArray() ? Array.getLength(object) : 1);
    }

    /** Gives {@code object} a shadow, unless another thread is first. Returns the one that it has afterwards. */
    @DontInline
    public static Shadow attach(Object object, Shape shape, int size) {
        Shadow fresh = new Shadow(null, shape, size);
        return FOREIGN.putIfAbsent(object, fresh, fresh.parts != null);
    }

    @ForceInline
    public boolean has(int slot) {
        return slot >= 0 && slot < size;
    }

    /** The line of {@code slot}, or null if nothing has marked it. */
    @ForceInline
    Line line(int slot) {
        return slot < SLOTS ? this : parts[slot / SLOTS - 1];
    }

    Line makeLine(int slot) {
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
    public boolean isIdle(Strand strand) {
        return Session.HUNTS || (hasNoLiveMarks(strand) && (guard == null || guard.isIdle(strand)));
    }

    /** Null if the object has never been used to synchronise. */
    Guard guardIfAny() {
        return guard;
    }
}

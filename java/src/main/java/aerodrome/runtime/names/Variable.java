package aerodrome.runtime.names;

import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.threads.Context;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;
import jdk.internal.vm.annotation.Stable;

/** Where the marks on a field are kept: a slot of a {@link Shadow}. */
public final class Variable {
    public static final Variable UNTRACKED = new Variable(0, null, 0, null);

    /** For an instance field, where its objects keep their shadow. */
    @Stable private final long shadowOffset;
    @Stable private final Shape shape;
    /** The slot plus one, since the JIT takes a stable zero for a value that is yet to be set. */
    @Stable private final int position;
    @Stable final Shadow statics;

    Variable(long shadowOffset, Shape shape, int slot, Shadow statics) {
        this.shadowOffset = shadowOffset;
        this.shape = shape;
        this.position = slot + 1;
        this.statics = statics;
    }

    @ForceInline
    public int slot() {
        return position - 1;
    }

    /** The shadow that holds this field of {@code object}, or null if there is none yet. */
    @ForceInline
    public Shadow find(Object object) {
        if (shadowOffset == 0) {
            return statics;
        }
        Shadow shadow = (Shadow) Memory.UNSAFE.getReference(object, shadowOffset);
        // A clone begins with the shadow of its original.
        return shadow != null && shadow.object == object ? shadow : null;
    }

    @ForceInline
    public Shadow findOrMake(Object object) {
        Shadow shadow = find(object);
        return shadow != null ? shadow : install(new Shadow(object, shape, shape.size()));
    }

    /** The same, for a recording thread that is about to leave a mark. */
    @DontInline
    public Shadow makeFor(Object object, Context context) {
        Shadow fresh = new Shadow(object, shape, shape.size());
        fresh.reserve(context);
        return install(fresh);
    }

    private Shadow install(Shadow fresh) {
        while (true) {
            Shadow present = (Shadow) Memory.reference(fresh.object, shadowOffset);
            if (present != null && present.object == fresh.object) {
                return present;
            }
            if (Memory.UNSAFE.compareAndSetReference(fresh.object, shadowOffset, present, fresh)) {
                return fresh;
            }
        }
    }
}

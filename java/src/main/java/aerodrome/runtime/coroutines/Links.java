package aerodrome.runtime.coroutines;

import aerodrome.runtime.Native;
import aerodrome.runtime.support.Memory;
import java.util.Map;

/** Follows the field by which an object of Kotlin's libraries leads to another, without running any of their code. */
public final class Links extends ClassValue<Long> {
    private static final long NONE = 0;

    private final Map<String, String> fields;

    /** {@code fields} has, for each class and its subclasses, the names that the field has in different releases. */
    public Links(Map<String, String> fields) {
        this.fields = fields;
    }

    /** Null if the object has no link. */
    public Object next(Object object) {
        long offset = get(object.getClass());
        return offset == NONE ? null : Memory.reference(object, offset);
    }

    /** The end of the chain that begins at {@code object}. */
    public Object last(Object object) {
        for (Object next; (next = next(object)) != null; ) {
            object = next;
        }
        return object;
    }

    @Override
    protected Long computeValue(Class<?> type) {
        String names = fields.get(type.getName());
        if (names == null) {
            return type.getSuperclass() == null ? NONE : get(type.getSuperclass());
        }
        for (String name : names.split(" ")) {
            try {
                return Memory.offset(type, name);
            } catch (InternalError absent) {
                // Another release's name.
            }
        }
        Native.warn("this release's " + type.getName() + " is not modelled, so reports on coroutines may be wrong");
        return NONE;
    }
}

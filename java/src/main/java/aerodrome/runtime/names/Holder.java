package aerodrome.runtime.names;

import aerodrome.runtime.Session;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.model.Models;
import jdk.internal.vm.annotation.DontInline;

/**
 * An assignment to a field. An atomic, lock or collection is named after the first field that it is stored in.
 *
 * <p>A name needs a shadow, which most objects would never get otherwise. So an assignment that stores very many names
 * only the first of them, unless an {@code ignore:} line may depend on the rest.
 */
public final class Holder extends Shape {
    private static final int MAX_THREAD_SAFE = 1 << 16;
    private static final int MAX_PLAIN = 1 << 8;

    /** Counted in thread-safe objects. Threads may lose each other's updates. */
    private int allowance = MAX_THREAD_SAFE;

    public Holder(String field) {
        super(field);
    }

    /** The hook before the assignment. */
    public static void storing(Object value, int site) {
        Holder holder = (Holder) Site.at(site).subject;
        if (value != null && holder.allowance > 0) {
            holder.lendName(value);
        }
    }

    @DontInline
    private void lendName(Object value) {
        Shadow shadow = Models.shadowOf(value);
        if (shadow != null && shadow.shape instanceof Individual individual && individual.holder == null) {
            individual.holder = this;
        }
        if (!Session.IGNORES_ANY) {
            allowance -= shadow != null && Models.isThreadSafe(value) ? 1 : MAX_THREAD_SAFE / MAX_PLAIN;
        }
    }
}

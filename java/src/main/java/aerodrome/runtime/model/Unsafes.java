package aerodrome.runtime.model;

import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.hooks.Offsets;

/** The volatile and atomic accesses of the two {@code Unsafe} classes. They reach fields and array elements. */
public final class Unsafes extends Atomics {
    Unsafes() {}

    /** Whether a method that takes an object and an offset is one of these. The names are too many to list. */
    public static boolean isOrdered(String method) {
        return verbOf(method) != null;
    }

    private static Verb verbOf(String method) {
        if (method.startsWith("compareAndExchange")) {
            return Verb.COMPARE_AND_EXCHANGE;
        } else if (method.startsWith("compareAndS") || method.startsWith("weakCompareAndSet")) {
            return Verb.COMPARE_AND_SET;
        } else if (method.startsWith("getAnd")) {
            return Verb.UPDATE;
        }
        boolean ordered = method.endsWith("Volatile") || method.endsWith("Opaque") || method.endsWith("Acquire")
                || method.endsWith("Release") || method.startsWith("putOrdered");
        return !ordered ? null : method.startsWith("get") ? Verb.READ : Verb.SET;
    }

    @Override
    Binding bindingOf(String method) {
        Verb verb = verbOf(method);
        return verb == null ? Binding.NONE : new Binding(null, this, verb);
    }

    @Override
    boolean seesEveryAccess() {
        return false;
    }

    @Override
    Shadow shadow(Call call) {
        return Offsets.shadowAt(call.arguments[0], (Long) call.arguments[1]);
    }

    @Override
    int slot(Call call) {
        return Offsets.slotAt(call.arguments[0], (Long) call.arguments[1]);
    }
}

package aerodrome.runtime.model;

import static aerodrome.runtime.hunt.Values.UNKNOWN;

import aerodrome.runtime.hunt.Values;
import aerodrome.runtime.names.Site;
import aerodrome.runtime.support.Memory;
import java.lang.invoke.VarHandle;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicLongFieldUpdater;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;

/** The values that calls to modelled objects find and leave, for a hunt's judge. */
final class Contents {
    private Contents() {}

    /** What the variable of a call holds now. For a sequence, that is its length. */
    @SuppressWarnings("unchecked")
    static Object of(Call call) {
        Object receiver = call.owner;
        Object first = call.arguments.length > 0 ? call.arguments[0] : null;
        if (receiver instanceof AtomicReference<?> atomic) {
            return atomic.get();
        } else if (receiver instanceof AtomicBoolean atomic) {
            return atomic.get();
        } else if (receiver instanceof AtomicIntegerArray array) {
            return array.get((Integer) first);
        } else if (receiver instanceof AtomicLongArray array) {
            return array.get((Integer) first);
        } else if (receiver instanceof AtomicReferenceArray<?> array) {
            return array.get((Integer) first);
        } else if (receiver.getClass().getClassLoader() != null) {
            // The program may have overridden the methods below.
            return UNKNOWN;
        } else if (receiver instanceof AtomicInteger || receiver instanceof AtomicLong) {
            return ((Number) receiver).longValue();
        } else if (receiver instanceof StringBuffer buffer) {
            return buffer.length();
        } else if (receiver instanceof List<?> list) {
            return list.size();
        } else if (receiver.getClass().getName().endsWith(".Unsafe")) {
            return at(first, (Long) call.arguments[1], Site.at(call.site).name());
        }
        try {
            if (receiver instanceof AtomicIntegerFieldUpdater<?> updater) {
                return ((AtomicIntegerFieldUpdater<Object>) updater).get(first);
            } else if (receiver instanceof AtomicLongFieldUpdater<?> updater) {
                return ((AtomicLongFieldUpdater<Object>) updater).get(first);
            } else if (receiver instanceof AtomicReferenceFieldUpdater<?, ?> updater) {
                return ((AtomicReferenceFieldUpdater<Object, ?>) updater).get(first);
            }
            return receiver instanceof VarHandle handle ? through(handle, call.arguments) : UNKNOWN;
        } catch (RuntimeException badArgument) {
            // The call itself is about to say so.
            return UNKNOWN;
        }
    }

    /** The name of a method of {@code Unsafe} tells the type of its variable. */
    private static Object at(Object base, long offset, String method) {
        if (method.contains("Object") || method.contains("Reference")) {
            return Memory.reference(base, offset);
        } else if (method.contains("Long")) {
            return Memory.number(base, offset);
        }
        return method.contains("Int") ? Memory.integer(base, offset) : UNKNOWN;
    }

    private static Object through(VarHandle handle, Object[] arguments) {
        return switch (handle.coordinateTypes().size()) {
            case 0 -> (Object) handle.get();
            case 1 -> (Object) handle.get(arguments[0]);
            default -> (Object) handle.get(arguments[0], (int) (Integer) arguments[1]);
        };
    }

    /** After a call to a map or set. It goes by the result, since another look could reorder an LRU map. */
    static void noteEntry(Call call, Object result, boolean wasPresent) {
        Object last = call.arguments.length > 0 ? call.arguments[call.arguments.length - 1] : null;
        boolean yes = call.succeeded(result);
        Object before = UNKNOWN;
        Object after = UNKNOWN;
        switch (Site.at(call.site).name()) {
            case "get", "containsKey", "contains" -> before = result;
            case "getOrDefault" -> before = result == last ? null : result;
            case "add" -> {
                before = !yes;
                after = true;
            }
            case "put", "putIfAbsent", "replace" -> {
                before = call.returns != 'Z' ? result : yes ? call.arguments[1] : UNKNOWN;
                after = last;
            }
            case "remove" -> {
                before = call.returns != 'Z' || !(call.receiver instanceof Map) ? result : yes ? last : UNKNOWN;
                after = null;
            }
            case "computeIfAbsent" -> {
                before = wasPresent ? result : null;
                after = result;
            }
            case "compute", "computeIfPresent", "merge" -> {
                before = wasPresent ? UNKNOWN : null;
                after = result;
            }
            default -> {
                return;
            }
        }
        Values.note(before, after, call.context, call.site);
    }
}

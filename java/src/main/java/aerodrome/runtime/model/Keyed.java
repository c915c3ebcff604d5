package aerodrome.runtime.model;

import aerodrome.runtime.Gate;
import aerodrome.runtime.Accesses;
import aerodrome.runtime.Native;
import aerodrome.runtime.Shadow;
import aerodrome.runtime.Strand;
import java.util.Collection;
import java.util.Map;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.Hidden;

/** Thread-safe maps and sets: each key is a variable, so that different keys do not conflict. */
final class Keyed extends Ordered<Keyed.Verb> {
    enum Verb {
        GET,
        PUT,
        PUT_IF_ABSENT,
        REPLACE,
        ADD_OR_REMOVE,
        COMPUTE,
        COMPUTE_IF_ABSENT,
        /** Depends on which keys there are. */
        COUNT,
        /** Depends on their values too. */
        SCAN,
        VIEW,
        /** Changes the key that it returns. */
        POLL,
        /** These change keys of their argument, or of their receiver. */
        PUT_ALL,
        ADD_OR_REMOVE_ALL,
        REPLACE_ALL,
        FILTER,
        CLEAR
    }

    private static final Object[] NO_KEYS = {};

    Keyed(Exclusion exclusion, boolean set) {
        super(exclusion);
        define(Verb.SCAN, "contains containsValue toArray firstEntry lastEntry");
        define(Verb.GET, set ? "contains" : "get getOrDefault containsKey");
        define(Verb.PUT, "put");
        define(Verb.PUT_IF_ABSENT, "putIfAbsent");
        define(Verb.REPLACE, "replace");
        define(Verb.ADD_OR_REMOVE, "add remove");
        define(Verb.COMPUTE, "compute computeIfPresent merge");
        define(Verb.COMPUTE_IF_ABSENT, "computeIfAbsent");
        define(Verb.COUNT, "size isEmpty mappingCount first last firstKey lastKey");
        define(Verb.VIEW, Methods.VIEWS);
        define(Verb.POLL, "pollFirst pollLast pollFirstEntry pollLastEntry");
        define(Verb.PUT_ALL, "putAll");
        define(Verb.ADD_OR_REMOVE_ALL, "addAll removeAll");
        define(Verb.REPLACE_ALL, "replaceAll");
        define(Verb.FILTER, "retainAll removeIf");
        define(Verb.CLEAR, "clear");
    }

    @Override
    boolean usesGateAlone() {
        return true;
    }

    @Override
    boolean intercepts(Verb verb, Object receiver, Strand strand, int site) {
        if (verb != Verb.VIEW) {
            return true;
        }
        // The call may run much of the program, so only its report goes through the gate.
        Shadow shadow = Shadow.findOrMake(receiver);
        Gate gate = shadow.guard();
        int previous = gate.enter(strand);
        if (previous != Gate.SHUT) {
            try {
                scan(Entries.of(receiver, shadow, false), strand, site);
            } finally {
                gate.holder = previous;
                strand.gatesHeld--;
            }
        }
        return false;
    }

    private static void scan(Entries entries, Strand strand, int site) {
        entries.size.access(strand, false, site);
        entries.values.access(strand, false, site);
    }

    @Hidden
    @Override
    Object step(Verb verb, Call call, Shadow shadow) {
        return switch (verb) {
            case PUT_ALL, ADD_OR_REMOVE_ALL -> stepOnEach(call.arguments[0], verb == Verb.PUT_ALL, call, shadow);
            case REPLACE_ALL, FILTER -> stepOnEach(call.receiver, verb == Verb.REPLACE_ALL, call, shadow);
            default -> stepOnce(verb, call, shadow);
        };
    }

    @Hidden
    private static Object stepOnce(Verb verb, Call call, Shadow shadow) {
        Object key = call.arguments.length > 0 ? call.arguments[0] : null;
        boolean present = (verb == Verb.COMPUTE || verb == Verb.COMPUTE_IF_ABSENT) && isPresent(call, key);
        Object result = call.proceed();
        boolean yes = call.succeeded(result);
        Entries entries = Entries.of(call.receiver, shadow, false);
        switch (verb) {
            case GET -> touch(call, shadow, key, false, false);
            case PUT -> touch(call, shadow, key, true, !yes);
            case PUT_IF_ABSENT -> touch(call, shadow, key, !yes, true);
            case REPLACE -> touch(call, shadow, key, yes, false);
            case ADD_OR_REMOVE -> touch(call, shadow, key, yes, true);
            case COMPUTE -> touch(call, shadow, key, present || yes, present != yes);
            case COMPUTE_IF_ABSENT -> touch(call, shadow, key, !present && yes, true);
            case COUNT -> entries.size.access(call.strand, false, call.site);
            case POLL -> {
                entries.size.access(call.strand, false, call.site);
                if (yes) {
                    touch(
                            call,
                            shadow,
                            call.receiver instanceof Map ? ((Map.Entry<?, ?>) result).getKey() : result,
                            true,
                            true);
                }
            }
            case CLEAR -> {
                Accesses.report(call.strand, shadow, 0, true, call.site);
                entries.size.change(call.strand, call.site);
            }
            default -> scan(entries, call.strand, call.site);
        }
        return result;
    }

    /** Makes a call that may add or remove each key of {@code source}, and may give each a new value. */
    @Hidden
    private static Object stepOnEach(Object source, boolean overwrites, Call call, Shadow shadow) {
        Object[] keys = keysOf(source, call);
        boolean[] present = new boolean[keys.length];
        for (int i = 0; i < keys.length; i++) {
            present[i] = isPresent(call, keys[i]);
        }
        Object result = call.proceed();
        if (source == call.receiver) {
            Entries.of(call.receiver, shadow, false).size.access(call.strand, false, call.site);
        }
        for (int i = 0; i < keys.length; i++) {
            boolean resized = isPresent(call, keys[i]) != present[i];
            touch(call, shadow, keys[i], overwrites || resized, resized);
        }
        return result;
    }

    private static Object[] keysOf(Object source, Call call) {
        if (source != null && source.getClass().getClassLoader() != null) {
            // Its iterator may work only once.
            Native.warn("changes to many keys at once are not checked where the keys come from the class "
                    + source.getClass().getName());
            return NO_KEYS;
        }
        call.strand.muted++;
        try {
            return (source instanceof Map<?, ?> map ? map.keySet() : (Collection<?>) source).toArray();
        } catch (RuntimeException badSource) {
            // The call itself is about to say so.
            return NO_KEYS;
        } finally {
            call.strand.muted--;
        }
    }

    @DontInline
    private static boolean isPresent(Call call, Object key) {
        call.strand.muted++;
        try {
            return call.receiver instanceof Map<?, ?> map
                    ? map.containsKey(key)
                    : ((Collection<?>) call.receiver).contains(key);
        } catch (RuntimeException badKey) {
            return false;
        } finally {
            call.strand.muted--;
        }
    }

    @DontInline
    private static void touch(Call call, Shadow whole, Object key, boolean write, boolean resizes) {
        Strand strand = call.strand;
        Entries entries = Entries.of(call.receiver, whole, false);
        // Only `clear` writes the whole.
        Accesses.report(strand, whole, 0, false, call.site);
        if (write) {
            (resizes ? entries.size : entries.values).change(strand, call.site);
        }
        Shadow entry = entries.shadowOf(key, strand, strand.isRecording());
        if (entry != null) {
            Accesses.report(strand, entry, 0, write, call.site);
        }
    }
}

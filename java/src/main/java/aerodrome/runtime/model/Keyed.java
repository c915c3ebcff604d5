package aerodrome.runtime.model;

import aerodrome.runtime.Session;
import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.hunt.Values;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.threads.Context;
import java.util.Collection;
import java.util.Map;
import java.util.SortedMap;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.Hidden;

/** Thread-safe maps and sets, and in a hunt plain ones. Each key is a variable, so different keys do not conflict. */
final class Keyed extends Ordered<Keyed.Verb> {
    enum Verb {
        GET,
        GET_ALL,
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

    private static final String PARALLEL_SCANS = "forEachKey forEachValue forEachEntry search searchKeys searchValues"
            + " searchEntries reduce reduceToInt reduceToLong reduceToDouble reduceKeys reduceKeysToInt"
            + " reduceKeysToLong reduceKeysToDouble reduceValues reduceValuesToInt reduceValuesToLong"
            + " reduceValuesToDouble reduceEntries reduceEntriesToInt reduceEntriesToLong reduceEntriesToDouble";

    private final Aspect aspect;
    private final Keyed[] byAspect = new Keyed[Aspect.values().length];

    Keyed(Exclusion exclusion, Aspect aspect) {
        super(exclusion);
        this.aspect = aspect;
        define(Verb.SCAN, "contains containsAll containsValue toArray firstEntry lastEntry floorEntry ceilingEntry"
                + " lowerEntry higherEntry getFirst getLast");
        define(Verb.COUNT, "size isEmpty mappingCount first last floor ceiling lower higher firstKey lastKey floorKey"
                + " ceilingKey lowerKey higherKey");
        define(Verb.VIEW, Methods.VIEWS + " " + PARALLEL_SCANS);
        define(Verb.CLEAR, "clear");
        if (aspect == Aspect.MAP) {
            define(Verb.GET, "get getOrDefault containsKey");
            define(Verb.PUT, "put putFirst putLast");
            define(Verb.PUT_IF_ABSENT, "putIfAbsent");
            define(Verb.REPLACE, "replace");
            define(Verb.ADD_OR_REMOVE, "remove");
            define(Verb.COMPUTE, "compute computeIfPresent merge");
            define(Verb.COMPUTE_IF_ABSENT, "computeIfAbsent");
            define(Verb.POLL, "pollFirstEntry pollLastEntry");
            define(Verb.PUT_ALL, "putAll");
            define(Verb.REPLACE_ALL, "replaceAll");
            return;
        }
        // A value does not tell its key, so what removes one is a filter.
        define(Verb.FILTER, "retainAll removeIf remove removeAll removeFirst removeLast");
        if (aspect != Aspect.VALUES) {
            define(Verb.GET, "contains");
            define(Verb.GET_ALL, "containsAll");
            define(Verb.ADD_OR_REMOVE, "add addFirst addLast remove");
            define(Verb.POLL, "pollFirst pollLast removeFirst removeLast");
            define(Verb.ADD_OR_REMOVE_ALL, "addAll removeAll");
        }
        if (aspect == Aspect.KEYS) {
            define(Verb.COUNT, "getFirst getLast");
        }
    }

    @Override
    Model<?> through(Aspect shown, Class<?> owner) {
        if (!shown.isCollection()) {
            return isThreadSafe() ? KeyedIterators.MODEL : KeyedIterators.PLAIN;
        } else if (byAspect[shown.ordinal()] == null) {
            byAspect[shown.ordinal()] = new Keyed(exclusion, shown);
        }
        return byAspect[shown.ordinal()];
    }

    @Override
    boolean usesGateAlone() {
        return true;
    }

    @Override
    boolean intercepts(Verb verb, Object receiver, Context context, int site) {
        if (verb == Verb.VIEW) {
            reportAlone(verb, receiver, context, site);
        }
        return verb != Verb.VIEW;
    }

    @Hidden
    @Override
    Object step(Verb verb, Call call, Shadow shadow) {
        boolean mayBeRange = call.receiver != call.owner && call.owner instanceof SortedMap;
        return switch (verb) {
            case GET_ALL, PUT_ALL, ADD_OR_REMOVE_ALL -> stepOnEach(keysOfArgument(call), verb, call, shadow);
            case REPLACE_ALL, FILTER -> stepOnEach(ownKeys(call), verb, call, shadow);
            case CLEAR -> mayBeRange ? step(Verb.FILTER, call, shadow) : stepOnce(verb, call, shadow);
            default -> stepOnce(verb, call, shadow);
        };
    }

    /** The key of what a call takes or returns as an element. */
    private Object keyOf(Object element, Call call) {
        if (aspect != Aspect.ENTRIES || !(element instanceof Map.Entry<?, ?> entry)) {
            return element;
        }
        call.context.muted++;
        try {
            return entry.getKey();
        } catch (RuntimeException badEntry) {
            return element;
        } finally {
            call.context.muted--;
        }
    }

    @Hidden
    private Object stepOnce(Verb verb, Call call, Shadow shadow) {
        Entries entries = Entries.of(call.owner, shadow);
        // These come first, because the call throws if it finds the collection empty.
        if (verb == Verb.COUNT || verb == Verb.POLL) {
            entries.size.access(call.context, false, call.site);
        } else if (verb == Verb.SCAN || verb == Verb.VIEW) {
            entries.scan(call.context, call.site);
        }
        Object key = call.arguments.length > 0 ? keyOf(call.arguments[0], call) : null;
        boolean present = (verb == Verb.COMPUTE || verb == Verb.COMPUTE_IF_ABSENT) && isPresent(call, key);
        Object result = call.proceed();
        boolean yes = call.succeeded(result);
        switch (verb) {
            case GET -> touch(call, shadow, key, false, false);
            case PUT -> touch(call, shadow, key, true, !yes);
            case PUT_IF_ABSENT -> touch(call, shadow, key, !yes, true);
            case REPLACE -> touch(call, shadow, key, yes, false);
            case ADD_OR_REMOVE -> touch(call, shadow, key, yes, true);
            case COMPUTE -> touch(call, shadow, key, present || yes, present != yes);
            case COMPUTE_IF_ABSENT -> touch(call, shadow, key, !present && yes, true);
            case POLL -> {
                if (yes) {
                    Object polled = aspect == Aspect.MAP ? ((Map.Entry<?, ?>) result).getKey() : keyOf(result, call);
                    touch(call, shadow, polled, true, true);
                }
            }
            case CLEAR -> touchAll(call, shadow);
            default -> {}
        }
        if (Session.HUNTS && verb.compareTo(Verb.COUNT) < 0 && Values.areAwaited(call.context, call.site)) {
            Contents.noteEntry(call, result, present);
        }
        return result;
    }

    /** Makes a call that may add or remove each of {@code keys}, or give it a new value. */
    @Hidden
    private static Object stepOnEach(Object[] keys, Verb verb, Call call, Shadow shadow) {
        boolean[] present = new boolean[keys.length];
        for (int i = 0; i < keys.length; i++) {
            present[i] = isPresent(call, keys[i]);
        }
        Object result = call.proceed();
        if (verb == Verb.REPLACE_ALL || verb == Verb.FILTER) {
            Entries.of(call.owner, shadow).size.access(call.context, false, call.site);
        }
        for (int i = 0; i < keys.length; i++) {
            boolean resized = isPresent(call, keys[i]) != present[i];
            touch(call, shadow, keys[i], verb == Verb.PUT_ALL || verb == Verb.REPLACE_ALL || resized, resized);
        }
        return result;
    }

    private Object[] keysOfArgument(Call call) {
        Object[] keys = call.elementsOf(call.arguments[0]);
        for (int i = 0; i < keys.length; i++) {
            keys[i] = keyOf(keys[i], call);
        }
        return keys;
    }

    private Object[] ownKeys(Call call) {
        return call.elementsOf(aspect == Aspect.MAP || aspect == Aspect.KEYS ? call.receiver : call.owner);
    }

    @DontInline
    static boolean isPresent(Call call, Object key) {
        call.context.muted++;
        try {
            return call.owner instanceof Map<?, ?> map
                    ? map.containsKey(key)
                    : ((Collection<?>) call.owner).contains(key);
        } catch (RuntimeException badKey) {
            return false;
        } finally {
            call.context.muted--;
        }
    }

    static void touchAll(Call call, Shadow whole) {
        Accesses.report(call.context, whole, 0, true, call.site);
        Entries.of(call.owner, whole).size.change(call.context, call.site);
    }

    @DontInline
    static void touch(Call call, Shadow whole, Object key, boolean write, boolean resizes) {
        Context context = call.context;
        Entries entries = Entries.of(call.owner, whole);
        // Only `touchAll` writes the whole.
        Accesses.report(context, whole, 0, false, call.site);
        if (write) {
            (resizes ? entries.size : entries.values).change(context, call.site);
        }
        Shadow entry = entries.shadowOf(call.owner, key, context, context.isRecording());
        if (entry != null) {
            if (Session.HUNTS && write && !context.operating && !Operations.isBlind(call.site)) {
                Accesses.report(context, entry, 0, false, call.site);
            }
            Accesses.report(context, entry, 0, write, call.site);
        }
    }
}

package aerodrome.runtime.model;

import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.threads.Context;
import java.lang.reflect.Field;
import java.util.Hashtable;
import java.util.Map;
import java.util.concurrent.ConcurrentMap;
import jdk.internal.vm.annotation.Hidden;

/** The iterators and entries of the maps and sets that have a variable for each key. */
final class KeyedIterators extends Ordered<KeyedIterators.Verb> {
    enum Verb {
        NEXT,
        REMAINING,
        REMOVE,
        SET_VALUE
    }

    static final KeyedIterators MODEL = new KeyedIterators(Exclusion.GATE);
    static final KeyedIterators PLAIN = new KeyedIterators(Exclusion.NONE);

    private static final Object UNKNOWN = new Object();
    private static final long SKIP_LIST_KEY = Memory.offset("java.util.concurrent.ConcurrentSkipListMap$Node", "key");
    /** Where an iterator keeps the node that it returned last; 0 if it keeps none. */
    private static final ClassValue<Long> LAST_NODE = new ClassValue<>() {
        @Override
        protected Long computeValue(Class<?> type) {
            Field node = Memory.field(type, "lastReturned");
            node = node != null ? node : Memory.field(type, "current");
            boolean hasKey = node != null && (Map.Entry.class.isAssignableFrom(node.getType())
                    || node.getType().getName().endsWith("SkipListMap$Node"));
            return hasKey ? Memory.offset(node) : 0;
        }
    };

    private KeyedIterators(Exclusion exclusion) {
        super(exclusion);
        define(Verb.NEXT, "next nextElement");
        define(Verb.REMAINING, "forEachRemaining");
        define(Verb.REMOVE, "remove");
        define(Verb.SET_VALUE, "setValue");
    }

    @Override
    boolean usesGateAlone() {
        return true;
    }

    @Override
    boolean intercepts(Verb verb, Object owner, Context context, int site) {
        if (verb == Verb.REMAINING) {
            reportAlone(verb, owner, context, site);
            return false;
        }
        return verb != Verb.NEXT || Shadow.find(owner) != null;
    }

    @Hidden
    @Override
    Object perform(Verb verb, Call call) {
        if (verb == Verb.REMOVE && call.owner instanceof Hashtable) {
            call.mutex = call.owner;
        }
        return super.perform(verb, call);
    }

    @Hidden
    @Override
    Object step(Verb verb, Call call, Shadow shadow) {
        Entries entries = Entries.of(call.owner, shadow);
        if (verb == Verb.REMAINING) {
            entries.scan(call.context, call.site);
            return null;
        } else if (verb == Verb.NEXT) {
            return next(call, entries);
        }
        Object key = verb == Verb.REMOVE ? lastKey(call.iterator) : keyOfEntry(call.receiver);
        boolean present = key != UNKNOWN && Keyed.isPresent(call, key);
        Object result = call.proceed();
        if (key == UNKNOWN) {
            Keyed.touchAll(call, shadow);
        } else {
            Keyed.touch(call, shadow, key, present || verb == Verb.SET_VALUE, verb == Verb.REMOVE || !present);
        }
        return result;
    }

    /** Taking the iterator read every key. So a step leaves no new variable behind, however long the map is. */
    @Hidden
    private static Object next(Call call, Entries entries) {
        if (!(call.owner instanceof ConcurrentMap)) {
            // It throws if any key has come or gone.
            entries.size.access(call.context, false, call.site);
        }
        Object result = call.proceed();
        Object key = lastKey(call.iterator);
        Shadow entry = key == UNKNOWN ? null : entries.shadowOf(call.owner, key, call.context, false);
        if (entry != null) {
            Accesses.report(call.context, entry, 0, false, call.site);
        }
        return result;
    }

    private static Object lastKey(Object iterator) {
        long offset = LAST_NODE.get(iterator.getClass());
        Object node = offset == 0 ? null : Memory.reference(iterator, offset);
        if (node == null) {
            return UNKNOWN;
        }
        return node instanceof Map.Entry<?, ?> entry ? entry.getKey() : Memory.reference(node, SKIP_LIST_KEY);
    }

    private static Object keyOfEntry(Object entry) {
        try {
            return ((Map.Entry<?, ?>) entry).getKey();
        } catch (IllegalStateException removed) {
            // The call itself is about to say so.
            return UNKNOWN;
        }
    }
}

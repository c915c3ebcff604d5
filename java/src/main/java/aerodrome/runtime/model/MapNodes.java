package aerodrome.runtime.model;

import aerodrome.runtime.support.Memory;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.IteratedMaps;
import java.util.HashMap;
import java.util.Hashtable;
import java.util.TreeMap;
import jdk.internal.vm.annotation.Hidden;

/** Entries that do not refer to their map. It is looked for among those that the thread has iterated over lately. */
abstract class MapNodes extends Model<Views.Route> {
    /** A map that another thread is changing may have a loop in it. */
    private static final int MAX_LINKS = 1 << 10;

    private final Class<?> mapClass;

    private MapNodes(Class<?> mapClass) {
        this.mapClass = mapClass;
        define(new Views.Route("setValue", Aspect.ENTRY, false), "setValue");
    }

    /** It runs none of the program's code, and takes no lock. */
    abstract boolean holds(Object map, Object node);

    /** Whether following the field at {@code link} leads from one node to another. */
    private static boolean leads(Object from, long link, Object to) {
        for (int i = 0; from != null && from != to && i < MAX_LINKS; i++) {
            from = Memory.reference(from, link);
        }
        return from != null && from == to;
    }

    private Object mapOf(Object node, Context context) {
        for (int i = 0; i < IteratedMaps.COUNT; i++) {
            Object map = context.iterated.get(i);
            if (mapClass.isInstance(map) && holds(map, node)) {
                return map;
            }
        }
        return null;
    }

    @Override
    boolean intercepts(Views.Route route, Object node, Context context, int site) {
        Object map = mapOf(node, context);
        return map != null && route.into(map.getClass()).intercepts(map, context, site);
    }

    @Hidden
    @Override
    Object perform(Views.Route route, Call call) {
        call.owner = mapOf(call.receiver, call.context);
        return call.owner == null ? call.proceed() : route.into(call.owner.getClass()).perform(call);
    }

    /** Of a {@link HashMap} or a {@link Hashtable}. */
    static final class Hashed extends MapNodes {
        private final long table;
        private final long hash;
        private final long next;

        Hashed(Class<?> map, String node) {
            super(map);
            table = Memory.offset(map, "table");
            hash = Memory.offset(node, "hash");
            next = Memory.offset(node, "next");
        }

        @Override
        boolean holds(Object map, Object node) {
            Object[] buckets = (Object[]) Memory.reference(map, table);
            int code = Memory.integer(node, hash) & Integer.MAX_VALUE;
            return buckets != null && leads(buckets[code % buckets.length], next, node);
        }
    }

    static final class Sorted extends MapNodes {
        private static final long ROOT = Memory.offset(TreeMap.class, "root");
        private static final long PARENT = Memory.offset("java.util.TreeMap$Entry", "parent");

        Sorted() {
            super(TreeMap.class);
        }

        @Override
        boolean holds(Object map, Object node) {
            return leads(node, PARENT, Memory.reference(map, ROOT));
        }
    }
}

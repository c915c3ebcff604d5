package aerodrome.runtime.model;

import java.util.Collection;
import java.util.Map;
import java.util.Set;

/** What a view shows of its collection. A view of a view shows whichever of their two aspects comes later here. */
enum Aspect {
    MAP,
    /** The values of a map, or the elements of anything else but a set. */
    VALUES,
    /** The keys of a map, or the members of a set. */
    KEYS,
    ENTRIES,
    ITERATOR,
    ENTRY;

    static Aspect of(Class<?> view) {
        if (Set.class.isAssignableFrom(view)) {
            return view.getName().contains("EntrySet") ? ENTRIES : KEYS;
        } else if (Collection.class.isAssignableFrom(view)) {
            return VALUES;
        }
        return Map.class.isAssignableFrom(view) ? MAP : Map.Entry.class.isAssignableFrom(view) ? ENTRY : ITERATOR;
    }

    Aspect over(Aspect inner) {
        return compareTo(inner) > 0 ? this : inner;
    }

    boolean isCollection() {
        return compareTo(ITERATOR) < 0;
    }
}

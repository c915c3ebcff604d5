package aerodrome.watched;

import static aerodrome.watched.Scenes.assertBreaks;
import static aerodrome.watched.Scenes.assertCommutes;
import static aerodrome.watched.Scenes.assertSilent;
import static aerodrome.watched.Scenes.interrupted;
import static org.junit.jupiter.api.Assertions.assertThrows;

import aerodrome.unseen.Action;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.ConcurrentModificationException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Hashtable;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.LinkedList;
import java.util.List;
import java.util.ListIterator;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.Vector;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.ConcurrentSkipListSet;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** What is done through an iterator, a view or a wrapper is done to the collection behind it. */
class ViewsIT {
    private static final String ANY_COLLECTION = CollectionsIT.ANY_COLLECTION;
    private static final List<Integer> NUMBERS = List.of(1, 2, 3, 4, 5, 6, 7, 8, 9);

    private static <M extends Map<Integer, Integer>> M filled(M map) {
        NUMBERS.forEach(number -> map.put(number, number));
        return map;
    }

    /** Removes {@code element}, if it is there, through an iterator. */
    private static Action removal(Collection<?> collection, Object element) {
        return () -> {
            for (Iterator<?> each = collection.iterator(); each.hasNext(); ) {
                if (each.next().equals(element)) {
                    each.remove();
                }
            }
        };
    }

    private static Action setting(Map<Integer, Integer> map, int key) {
        return () -> {
            for (Map.Entry<Integer, Integer> entry : map.entrySet()) {
                if (entry.getKey() == key) {
                    entry.setValue(0);
                }
            }
        };
    }

    static Stream<Arguments> collections() {
        return CollectionsIT.each(
                new ArrayList<>(), new LinkedList<>(), new ArrayDeque<>(), new HashSet<>(), new TreeSet<>(),
                new Vector<>(), Collections.synchronizedList(new ArrayList<>()), new ConcurrentLinkedQueue<>(),
                Collections.synchronizedSet(new HashSet<>()), ConcurrentHashMap.newKeySet(),
                new ConcurrentSkipListSet<>(), Collections.newSetFromMap(new ConcurrentHashMap<>()));
    }

    @ParameterizedTest
    @MethodSource("collections")
    void anIteratorRemovesFromItsCollection(Collection<Integer> collection) {
        collection.addAll(NUMBERS);
        assertBreaks(ANY_COLLECTION, () -> collection.contains(2), removal(collection, 2));
        assertCommutes(() -> collection.contains(3), removal(collection, 0));
    }

    static Stream<Arguments> plainMaps() {
        return CollectionsIT.each(new HashMap<>(), new LinkedHashMap<>(), new TreeMap<>());
    }

    @ParameterizedTest
    @MethodSource("plainMaps")
    void theViewsOfAPlainMapChangeIt(Map<Integer, Integer> map) {
        filled(map);
        assertBreaks(ANY_COLLECTION, map::size, () -> map.keySet().remove(1));
        assertBreaks(ANY_COLLECTION, map::size, removal(map.values(), 2));
        assertBreaks(ANY_COLLECTION, map.values()::size, () -> map.put(1, 1));
        assertCommutes(map::size, () -> map.values().remove(0));
    }

    static Stream<Arguments> threadSafeMaps() {
        return Stream.concat(CollectionsIT.maps(), CollectionsIT.each(Collections.synchronizedMap(new TreeMap<>())));
    }

    @ParameterizedTest
    @MethodSource("threadSafeMaps")
    void theViewsOfAThreadSafeMapChangeOneKeyEach(Map<Integer, Integer> map) {
        filled(map);
        List<Action> removals = List.of(
                () -> map.keySet().remove(1),
                () -> map.values().remove(2),
                () -> map.entrySet().remove(Map.entry(3, 3)),
                () -> map.entrySet().removeIf(entry -> entry.getKey() == 4),
                removal(map.keySet(), 5),
                removal(map.values(), 6),
                removal(map.entrySet(), Map.entry(7, 7)));
        for (int i = 0; i < removals.size(); i++) {
            int key = i + 1;
            assertCommutes(() -> map.get(9), removals.get(i));
            map.put(key, key);
            assertBreaks(ANY_COLLECTION, () -> map.get(key), removals.get(i));
        }
    }

    @Test
    void aStepFindsThatTheCollectionHasChanged() {
        for (Collection<Integer> collection :
                List.of(new ArrayList<>(NUMBERS), Collections.synchronizedSet(new HashSet<>(NUMBERS)))) {
            Iterator<Integer> each = collection.iterator();
            Scenes.assertReported(ANY_COLLECTION, interrupted(
                    each::next,
                    () -> collection.add(0),
                    () -> assertThrows(ConcurrentModificationException.class, each::next)));
        }
    }

    @Test
    void aWeaklyConsistentIteratorConflictsOnlyWithWhatItMeets() {
        NavigableMap<Integer, Integer> map = filled(new ConcurrentSkipListMap<>());
        List<Iterator<Integer>> each = new ArrayList<>();
        Action take = () -> each.add(0, map.values().iterator());
        Action takeThree = () -> List.of(each.get(0).next(), each.get(0).next(), each.get(0).next());
        assertSilent(interrupted(take, () -> map.put(9, 0), takeThree));
        assertBreaks("[3]", take, () -> map.put(3, 0), takeThree);
    }

    @Test
    void aSnapshotIsNotItsList() {
        List<Integer> list = new CopyOnWriteArrayList<>(NUMBERS);
        assertCommutes(list.iterator()::next, () -> list.add(0));
    }

    @Test
    void partsOfListsAndSortedMaps() {
        List<Integer> list = new ArrayList<>(NUMBERS);
        ListIterator<Integer> each = list.listIterator();
        each.next();
        assertBreaks("ArrayList", list::size, () -> each.set(0));
        assertBreaks("ArrayList", list::size, () -> list.subList(0, 4).subList(0, 1).clear());
        NavigableMap<Integer, Integer> map = filled(new ConcurrentSkipListMap<>());
        assertCommutes(() -> map.get(5), () -> map.headMap(3).clear());
        assertBreaks("[5]", () -> map.get(5), () -> map.descendingMap().tailMap(5).clear());
    }

    @Test
    void anUnmodifiableWrapperOnlyReads() {
        List<Integer> list = new ArrayList<>(NUMBERS);
        List<Integer> wrapper = Collections.unmodifiableList(list);
        assertBreaks("ArrayList", wrapper::size, () -> list.add(0));
        assertCommutes(list::size, () -> assertThrows(UnsupportedOperationException.class, wrapper::clear));
    }

    @Test
    void aSetThatIsMadeOfAMapHasItsKeys() {
        Set<Integer> set = Collections.newSetFromMap(new ConcurrentHashMap<>());
        assertBreaks("Map[1]", () -> set.contains(1), () -> set.add(1));
        assertCommutes(() -> set.contains(1), () -> set.add(2));
    }

    @ParameterizedTest
    @MethodSource("plainMaps")
    void anEntryChangesItsPlainMapAndNoEqualOne(Map<Integer, Integer> map) {
        Map<Integer, Integer> copy = filled(new HashMap<>());
        filled(map);
        assertCommutes(map::size, () -> {
            map.entrySet().size();
            setting(copy, 1).run();
        });
        assertBreaks(ANY_COLLECTION, map::size, setting(map, 1));
    }

    /** A snapshot is all that a skip list's entry is. */
    static Stream<Arguments> mapsWithLiveEntries() {
        return CollectionsIT.each(
                new ConcurrentHashMap<>(), new Hashtable<>(), Collections.synchronizedMap(new HashMap<>()));
    }

    @ParameterizedTest
    @MethodSource("mapsWithLiveEntries")
    void anEntryChangesOneKeyOfAThreadSafeMap(Map<Integer, Integer> map) {
        filled(map);
        assertBreaks("[1]", () -> map.get(1), setting(map, 1));
        assertCommutes(() -> map.get(2), setting(map, 1));
    }
}

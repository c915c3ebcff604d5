package aerodrome.watched;

import static aerodrome.watched.Scenes.assertBreaks;
import static aerodrome.watched.Scenes.assertCommutes;
import static aerodrome.watched.Scenes.assertReported;
import static aerodrome.watched.Scenes.assertSilent;
import static aerodrome.watched.Scenes.interrupted;
import static org.junit.jupiter.params.provider.Arguments.argumentSet;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Hashtable;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.TreeMap;
import java.util.Vector;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingDeque;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.ConcurrentSkipListSet;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.LinkedBlockingDeque;
import java.util.concurrent.PriorityBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** The JDK's collections and buffers. */
class CollectionsIT {
    /** A violation at the same lines as an earlier one repeats its report, with the class that that one names. */
    static final String ANY_COLLECTION = "  java.util.";

    static Stream<Arguments> each(Object... collections) {
        return Stream.of(collections).map(collection -> argumentSet(collection.getClass().getName(), collection));
    }

    static Stream<Arguments> maps() {
        return each(new ConcurrentHashMap<>(), new ConcurrentSkipListMap<>(), new Hashtable<>(),
                Collections.synchronizedMap(new HashMap<>()));
    }

    @ParameterizedTest
    @MethodSource("maps")
    void eachKeyOfAThreadSafeMapIsAVariable(Map<String, Integer> map) {
        assertBreaks("[a]", () -> map.get("a"), () -> map.put(new String("a"), 1), () -> map.put("a", 2));
        assertCommutes(() -> map.merge("b", 1, Integer::sum), () -> map.put("c", 1));
        assertCommutes(() -> map.get("a"), () -> map.putIfAbsent("a", 3));
        assertCommutes(() -> map.get("a"), () -> map.computeIfAbsent("a", key -> 3));
        assertCommutes(map::size, () -> map.put("a", 4));
        assertBreaks(ANY_COLLECTION, map::size, () -> map.remove("a"));
        assertBreaks(ANY_COLLECTION, () -> map.containsKey("b"), map::clear);
    }

    @ParameterizedTest
    @MethodSource("maps")
    void aChangeOfManyKeysConflictsWithEachOfThem(Map<String, Integer> map) {
        assertBreaks(ANY_COLLECTION, () -> map.get("a"), () -> map.putAll(Map.of("a", 1)));
        assertCommutes(() -> map.get("b"), () -> map.putAll(Map.of("a", 1)));
        assertBreaks(ANY_COLLECTION, () -> map.get("a"), () -> map.replaceAll((key, value) -> value + 1));
    }

    static Stream<Arguments> sets() {
        return each(
                ConcurrentHashMap.newKeySet(),
                new ConcurrentSkipListSet<>(),
                Collections.synchronizedSet(new HashSet<>()));
    }

    @ParameterizedTest
    @MethodSource("sets")
    void eachMemberOfAThreadSafeSetIsAVariable(Set<Integer> set) {
        assertBreaks("[1]", () -> set.contains(1), () -> set.add(1));
        assertCommutes(() -> set.contains(1), () -> set.add(1));
        assertCommutes(() -> set.contains(1), () -> set.add(2));
        assertCommutes(() -> set.contains(1), () -> set.addAll(List.of(1, 3)));
        assertBreaks("[4]", () -> set.contains(4), () -> set.addAll(List.of(1, 4)));
        assertCommutes(() -> set.contains(1), () -> set.removeIf(member -> member == 2));
        assertBreaks("[1]", () -> set.contains(1), () -> set.removeIf(member -> member == 1));
    }

    @Test
    void pollingChangesTheKeyThatItFinds() {
        ConcurrentSkipListMap<Integer, String> map =
                new ConcurrentSkipListMap<>(Map.of(1, "a", 2, "b", 3, "c", 4, "d"));
        assertCommutes(() -> map.get(2), map::pollFirstEntry);
        assertBreaks("ConcurrentSkipListMap[2]", () -> map.get(2), map::pollFirstEntry);
    }

    @Test
    void sortedKeysAreTheSameIfTheirComparatorSaysSo() {
        Comparator<String> anyCase = String.CASE_INSENSITIVE_ORDER;
        for (Map<String, Integer> map : List.<Map<String, Integer>>of(
                new ConcurrentSkipListMap<>(anyCase), Collections.synchronizedMap(new TreeMap<>(anyCase)))) {
            assertBreaks("[a]", () -> map.containsKey("a"), () -> map.put("A", 1));
            assertCommutes(() -> map.containsKey("a"), () -> map.put("B", 1));
        }
        // It has an order, but no equals.
        Set<StringBuilder> set = new ConcurrentSkipListSet<>();
        assertBreaks(" entry", () -> set.contains(new StringBuilder("a")), () -> set.add(new StringBuilder("a")));
    }

    @Test
    void aSearchForTheNearestKeyDependsOnWhichThereAre() {
        ConcurrentSkipListMap<Integer, String> map = new ConcurrentSkipListMap<>(Map.of(1, "a", 3, "c"));
        assertCommutes(() -> map.floorKey(2), () -> map.put(1, "b"));
        assertBreaks("SkipListMap", () -> map.floorKey(2), () -> map.remove(1), () -> map.get(1));
        ConcurrentSkipListSet<Integer> set = new ConcurrentSkipListSet<>(Set.of(1));
        assertBreaks("SkipListSet", () -> set.ceiling(0), () -> set.remove(1), () -> set.remove(1));
        assertBreaks("[2]", () -> set.containsAll(List.of(2)), () -> set.add(2));
        assertCommutes(() -> set.containsAll(List.of(2)), () -> set.add(3));
    }

    @Test
    void addingWhatIsAbsentWritesOnlyIfAnyIs() {
        CopyOnWriteArrayList<Integer> list = new CopyOnWriteArrayList<>();
        assertBreaks("CopyOnWriteArrayList", () -> list.contains(1), () -> list.addAllAbsent(List.of(1)));
        assertCommutes(() -> list.contains(1), () -> list.addAllAbsent(List.of(1)));
    }

    static Stream<Arguments> wholes() {
        return each(new Vector<>(), new CopyOnWriteArrayList<>(), Collections.synchronizedList(new ArrayList<>()),
                new ArrayList<>(), new ArrayDeque<>(), new HashSet<>());
    }

    @ParameterizedTest
    @MethodSource("wholes")
    void listsAndPlainCollectionsAreOneVariable(Collection<String> collection) {
        assertBreaks(ANY_COLLECTION, collection::size, () -> collection.add("a"), () -> collection.contains("b"));
        assertCommutes(collection::size, collection::iterator);
        assertCommutes(collection::size, () -> collection.remove("absent"));
    }

    @Test
    void aSubclassOfAPlainCollectionIsOneToo() {
        Map<String, Integer> map = new LinkedHashMap<>();
        assertBreaks("LinkedHashMap", () -> map.get("a"), () -> map.put("b", 1));
    }

    static Stream<Arguments> queues() {
        return each(new ConcurrentLinkedQueue<>(), new ArrayBlockingQueue<>(20), new LinkedBlockingDeque<>());
    }

    @ParameterizedTest
    @MethodSource("queues")
    void additionsToAQueueCommuteAndRemovalsDoNot(Queue<Object> queue) {
        assertBreaks(ANY_COLLECTION, queue::isEmpty, () -> queue.add(new Object()), queue::size);
        assertCommutes(() -> queue.add(new Object()), () -> queue.add(new Object()));
        assertCommutes(queue::peek, () -> queue.add(new Object()));
        assertBreaks(ANY_COLLECTION, queue::peek, queue::poll, queue::poll);
        assertBreaks(ANY_COLLECTION, queue::size, () -> queue.addAll(List.of(new Object())));
        assertCommutes(queue::peek, () -> queue.removeIf(element -> false));
        assertBreaks(ANY_COLLECTION, queue::peek, () -> queue.removeIf(element -> true));
    }

    @Test
    void bothEndsOfADequeAreChecked() {
        BlockingDeque<Integer> deque = new LinkedBlockingDeque<>(List.of(1, 2, 3, 4, 5, 6));
        assertBreaks("Deque", deque::peek, () -> deque.poll(1, TimeUnit.DAYS));
        assertBreaks("Deque", deque::isEmpty, deque::takeLast);
        assertBreaks("Deque", deque::size, () -> deque.putFirst(0));
        assertBreaks("Deque", deque::peek, () -> deque.push(7));
        assertBreaks("Deque", deque::peekLast, () -> deque.add(8));
        assertCommutes(deque::peekLast, () -> deque.push(9));
    }

    @Test
    void anAdditionToAPriorityQueueMayChangeItsHead() {
        Queue<Integer> queue = new PriorityBlockingQueue<>(List.of(5));
        assertCommutes(queue::peek, () -> queue.add(6));
        assertBreaks("PriorityBlockingQueue", queue::peek, () -> queue.add(2));
    }

    @Test
    void aStringBufferIsOneVariable() {
        StringBuffer buffer = new StringBuffer();
        assertReported(
                "StringBuffer", interrupted(buffer::length, () -> buffer.append("text"), () -> buffer.charAt(0)));
        assertSilent(interrupted(buffer::length, () -> new StringBuffer().append(buffer), buffer::toString));
    }
}

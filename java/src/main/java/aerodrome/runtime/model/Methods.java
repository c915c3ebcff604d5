package aerodrome.runtime.model;

import java.util.Arrays;
import java.util.Set;

/** The methods of collections, by what they do to a collection as a whole. */
final class Methods {
    static final String READS = "get getOrDefault contains containsKey containsValue containsAll size isEmpty empty"
            + " indexOf lastIndexOf toArray peek peekFirst peekLast element getFirst getLast first last floor ceiling"
            + " lower higher firstKey lastKey floorKey ceilingKey lowerKey higherKey firstEntry lastEntry floorEntry"
            + " ceilingEntry lowerEntry higherEntry elementAt firstElement lastElement search copyInto";
    /** What these read is read later, or amid calls to the program. They count as a read at the time of the call. */
    static final String VIEWS = "iterator listIterator descendingIterator spliterator stream parallelStream forEach"
            + " keySet values entrySet keys elements navigableKeySet descendingKeySet descendingMap descendingSet"
            + " subList subMap headMap tailMap subSet headSet tailSet reversed sequencedKeySet sequencedValues"
            + " sequencedEntrySet toString equals hashCode clone";
    /** How iterators and enumerations read. */
    static final String STEPS = "hasNext next hasPrevious previous hasMoreElements nextElement forEachRemaining";
    /** These have changed nothing if they answer false or null. */
    static final String ATTEMPTS = "add addIfAbsent offer offerFirst offerLast remove removeElement poll pollFirst"
            + " pollLast pollFirstEntry pollLastEntry removeFirstOccurrence removeLastOccurrence removeAll retainAll"
            + " removeIf addAll addAllAbsent";

    static final String WRITES = "set put putAll putIfAbsent replace replaceAll compute computeIfAbsent"
            + " computeIfPresent merge clear sort push pop addFirst addLast removeFirst removeLast addElement"
            + " insertElementAt setElementAt removeElementAt removeAllElements setSize putFirst putLast setValue";

    private Methods() {}

    static Set<String> setOf(String methods) {
        return Set.copyOf(Arrays.asList(methods.split(" ")));
    }
}

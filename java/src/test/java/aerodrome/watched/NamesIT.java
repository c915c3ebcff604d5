package aerodrome.watched;

import static aerodrome.watched.Scenes.assertBreaks;
import static aerodrome.watched.Scenes.assertReported;
import static aerodrome.watched.Scenes.interrupted;

import aerodrome.unseen.Action;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.LongAdder;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import org.junit.jupiter.api.Test;

/** An atomic, a lock or a collection is named after the first field that holds it. */
class NamesIT {
    private static final AtomicLong CALLS = new AtomicLong();

    private final LongAdder sum = new LongAdder();
    private final AtomicIntegerArray counts = new AtomicIntegerArray(4);
    private final Map<String, Integer> seen = new ConcurrentHashMap<>();
    private final Map<String, Integer> wrapped = Collections.synchronizedMap(new HashMap<>());
    private final Set<String> members = new HashSet<>();
    private final Set<String> alias = members;
    private final ReadWriteLock lock = new ReentrantReadWriteLock();
    private final Object monitor = new Object();
    private List<String> late;

    @Test
    void atomics() {
        assertBreaks("NamesIT.CALLS ", CALLS::get, CALLS::incrementAndGet);
        assertBreaks("NamesIT.sum ", sum::sum, sum::increment);
        assertBreaks("NamesIT.counts element 2 ", () -> counts.get(2), () -> counts.set(2, 1));
    }

    @Test
    void collections() {
        assertBreaks("NamesIT.seen[a] ", () -> seen.get("a"), () -> seen.put("a", 1));
        assertBreaks("NamesIT.seen ", seen::size, () -> seen.keySet().remove("a"));
        assertBreaks("NamesIT.wrapped[a] ", () -> wrapped.get("a"), () -> wrapped.put("a", 1));
        assertBreaks("NamesIT.members ", alias::size, () -> alias.add("a"));
    }

    @Test
    void locks() {
        Action write = () -> {
            lock.writeLock().lock();
            lock.writeLock().unlock();
        };
        assertBreaks("NamesIT.lock ", write, write);
        Action visit = () -> {
            synchronized (monitor) {}
        };
        assertBreaks("NamesIT.monitor ", visit, visit);
    }

    @Test
    void oneThatIsUsedBeforeItIsStored() {
        List<String> list = new ArrayList<>();
        assertReported("NamesIT.late ", interrupted(list::size, () -> list.add("a"), () -> {
            late = list;
            late.size();
        }));
    }
}

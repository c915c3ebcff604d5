package aerodrome.watched;

import static aerodrome.watched.Scenes.assertBreaks;
import static aerodrome.watched.Scenes.assertSilent;
import static aerodrome.watched.Scenes.atomically;
import static aerodrome.watched.Scenes.use;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.mockito.Mockito.mock;
import static org.mockito.Mockito.spy;
import static org.mockito.Mockito.verify;
import static org.mockito.Mockito.when;

import aerodrome.unseen.Actor;
import aerodrome.unseen.Cue;
import java.io.ObjectStreamClass;
import java.io.Serializable;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.junit.jupiter.api.Test;

/** The program behaves as it does without the agent. */
class HarmlessIT {
    static final class Counter implements Serializable {
        private static final long serialVersionUID = 1;
        int count;

        synchronized int next() {
            return ++count;
        }
    }

    /** Its constructor writes a field before it calls that of its superclass. */
    final class Inner extends ArrayList<HarmlessIT> {
        private static final long serialVersionUID = 1;

        Inner() {
            super(limit++ > 0 ? 1 : 2);
            add(HarmlessIT.this);
        }
    }

    private int limit;

    @Test
    void instructionsThrowWhatTheyAlwaysDid() {
        Counter nobody = null;
        int[] one = new int[1];
        atomically(() -> {
            assertTrue(assertThrows(NullPointerException.class, () -> nobody.count = 1)
                    .getMessage()
                    .contains("\"count\""));
            assertThrows(ArrayIndexOutOfBoundsException.class, () -> use(one[-1]));
            assertThrows(ArrayIndexOutOfBoundsException.class, () -> one[64] = 1);
            assertThrows(
                    ArrayIndexOutOfBoundsException.class, () -> System.arraycopy(one, 0, one, 1, Integer.MAX_VALUE));
            assertThrows(ArrayIndexOutOfBoundsException.class, () -> new AtomicIntegerArray(1).get(100));
            assertThrows(NullPointerException.class, () -> new ConcurrentHashMap<>().get(null));
            assertThrows(IllegalMonitorStateException.class, () -> new ReentrantLock().unlock());
            assertThrows(IllegalMonitorStateException.class, () -> one.wait(1));
        });
    }

    @Test
    void stackTracesHaveNoFrameOfTheAgent() {
        Map<String, StackTraceElement[]> traces = new ConcurrentHashMap<>();
        for (StackTraceElement frame : traces.computeIfAbsent("here", key -> new Throwable().getStackTrace())) {
            assertFalse(frame.getClassName().startsWith("aerodrome.runtime."), frame::toString);
        }
    }

    @Test
    void theSerialFormIsUnchanged() {
        assertEquals(1, ObjectStreamClass.lookup(Counter.class).getFields().length);
    }

    @Test
    void constructorsStillVerify() {
        atomically(() -> assertEquals(List.of(this), new Inner()));
    }

    @Test
    void aCallbackThatBlocksDoesNotHoldUpOtherKeys() {
        Map<Integer, Integer> map = new ConcurrentHashMap<>();
        Cue inside = new Cue();
        Cue resume = new Cue();
        try (Actor slow = new Actor()) {
            assertSilent(() -> {
                slow.begin(() -> map.computeIfAbsent(1, key -> {
                    inside.give();
                    resume.await();
                    return 1;
                }));
                inside.await();
                map.put(2, 2);
                resume.give();
                slow.finish();
            });
        }
        assertEquals(Map.of(1, 1, 2, 2), map);
    }

    private static List<WeakReference<Object>> touchAndDrop() {
        Counter counter = new Counter();
        int[] array = new int[1000];
        Lock lock = new ReentrantLock();
        Map<Object, Object> map = new ConcurrentHashMap<>();
        assertBreaks("Counter", counter::next, counter::next);
        assertBreaks("int[]", () -> array[999]++, () -> array[999]++);
        atomically(() -> {
            lock.lock();
            map.put("counter", counter);
            lock.unlock();
        });
        return List.of(
                new WeakReference<>(counter),
                new WeakReference<>(array),
                new WeakReference<>(lock),
                new WeakReference<>(map));
    }

    @Test
    void theAgentKeepsNoObjectAlive() {
        List<WeakReference<Object>> dropped = touchAndDrop();
        System.gc();
        dropped.forEach(reference -> assertNull(reference.get()));
    }

    @Test
    void mocksWorkAndSpiesAreChecked() {
        Counter mock = mock(Counter.class);
        when(mock.next()).thenReturn(42);
        assertEquals(42, mock.next());
        verify(mock).next();

        Counter spy = spy(new Counter());
        assertBreaks("Counter", spy::next, spy::next);
        assertEquals(6, spy.count);
    }

    @Test
    void mocksOfModelledClassesWork() {
        Lock lock = mock(ReentrantLock.class);
        ConcurrentHashMap<?, ?> map = mock(ConcurrentHashMap.class);
        when(map.size()).thenReturn(3);
        atomically(() -> {
            lock.lock();
            assertEquals(3, map.size());
            assertNull(map.computeIfAbsent(null, null));
            assertEquals(0, mock(CyclicBarrier.class).await());
            assertEquals(0, mock(AtomicIntegerArray.class).get(100));
            lock.unlock();
        });
        verify(lock).lock();
        verify(lock).unlock();
    }
}

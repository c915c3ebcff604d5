package aerodrome.watched.virtual;

import static aerodrome.watched.Scenes.assertReported;
import static aerodrome.watched.Scenes.assertSilent;
import static aerodrome.watched.Scenes.atomically;
import static org.junit.jupiter.api.Assertions.assertEquals;

import aerodrome.unseen.Actor;
import java.util.List;
import java.util.concurrent.ThreadFactory;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** This needs JDK 21 or later to run, and 17 to compile. */
class VirtualThreadsIT {
    private final ThreadFactory virtual;
    private int count;

    VirtualThreadsIT() throws ReflectiveOperationException {
        Object builder = Thread.class.getMethod("ofVirtual").invoke(null);
        virtual = (ThreadFactory) Class.forName("java.lang.Thread$Builder").getMethod("factory").invoke(builder);
    }

    @Test
    void eachIsAThreadOfItsOwn() {
        try (Actor victim = new Actor(virtual); Actor intruder = new Actor(virtual)) {
            assertReported("VirtualThreadsIT.count", () -> victim.run(() -> atomically(() -> {
                count++;
                intruder.run(() -> count++);
                count++;
            })));
        }
    }

    @Test
    void startAndJoinAreSeen() {
        Thread thread = virtual.newThread(() -> count++);
        assertReported("joined", () -> atomically(() -> {
            thread.start();
            thread.join();
        }));
    }

    private synchronized void countSlowly() {
        int seen = count;
        Thread.yield();
        count = seen + 1;
    }

    @Test
    void thousandsMayChangeCarriersInsideTheirRegions() {
        List<Thread> threads = Stream.generate(() -> virtual.newThread(this::countSlowly)).limit(10_000).toList();
        assertSilent(() -> {
            threads.forEach(Thread::start);
            for (Thread thread : threads) {
                thread.join();
            }
        });
        assertEquals(threads.size(), count);
    }
}

package aerodrome.watched;

import static aerodrome.watched.Scenes.assertSilent;
import static aerodrome.watched.Scenes.atomically;
import static aerodrome.watched.Scenes.reportsOf;
import static aerodrome.watched.Scenes.use;
import static org.junit.jupiter.api.Assertions.assertEquals;

import aerodrome.unseen.Actor;
import aerodrome.unseen.Cue;
import aerodrome.unseen.Tickets;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.SplittableRandom;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.LongAdder;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.ObjIntConsumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Threads that run freely, on programs whose verdict is the same under every schedule. */
class StressIT {
    private static final int THREADS = 4;
    private static final int ROUNDS = 100_000;

    private final long[] cells = new long[100];
    private volatile long stamp;
    private final List<Actor> actors = Stream.generate(Actor::new).limit(THREADS).toList();

    @AfterEach
    void stopActors() {
        actors.forEach(Actor::close);
    }

    /** Each thread does {@code round} many times, given its own random numbers and the number of the round. */
    private void assertSerializable(ObjIntConsumer<SplittableRandom> round) {
        assertSilent(() -> {
            for (Actor actor : actors) {
                SplittableRandom random = new SplittableRandom(actors.indexOf(actor));
                actor.begin(() -> {
                    for (int i = 0; i < ROUNDS; i++) {
                        round.accept(random, i);
                    }
                });
            }
            actors.forEach(Actor::finish);
        });
    }

    private void assertTransfersSerializable() {
        Object[] locks = Stream.generate(Object::new).limit(cells.length).toArray();
        assertSerializable((random, round) -> {
            int from = random.nextInt(cells.length - 1);
            int to = random.nextInt(from + 1, cells.length);
            synchronized (locks[from]) {
                cells[from]--;
                synchronized (locks[to]) {
                    cells[to]++;
                }
            }
        });
    }

    @Test
    void neighboursUnderDifferentLocks() {
        assertTransfersSerializable();
        assertEquals(0, Arrays.stream(cells).sum());
    }

    @Test
    void theSameWhileOneOpenRegionReachesEveryThread() {
        atomically(() -> {
            Arrays.fill(cells, 1);
            assertTransfersSerializable();
        });
        assertEquals(cells.length, Arrays.stream(cells).sum());
    }

    @Test
    void manyReadersAndFewWriters() {
        ReadWriteLock guard = new ReentrantReadWriteLock();
        assertSerializable((random, round) -> {
            boolean writes = random.nextInt(50) == 0;
            Lock lock = writes ? guard.writeLock() : guard.readLock();
            lock.lock();
            long sum = cells[random.nextInt(cells.length)] + cells[random.nextInt(cells.length)];
            if (writes) {
                cells[random.nextInt(cells.length)] = sum;
            }
            lock.unlock();
        });
    }

    /** One access cannot be interrupted, however it races; unless it is counted twice. */
    @Test
    void regionsOfOneRacingAccess() {
        // Arrays that are still new go from private to shared, and from unwritten to written.
        long[][] arrays = new long[ROUNDS][1];
        Tickets tickets = new Tickets();
        assertSerializable((random, round) -> {
            long[] array = arrays[tickets.next() / THREADS];
            atomically(random.nextInt(3) == 0 ? () -> array[0] = 1 : () -> use(array[0]));
        });
        assertSerializable(
                (random, round) -> atomically(random.nextBoolean() ? () -> cells[0] = 1 : () -> use(cells[0])));
    }

    @Test
    void regionsOfOneAtomicOperation() {
        AtomicLong atomic = new AtomicLong();
        LongAdder adder = new LongAdder();
        Map<Integer, Integer> map = new ConcurrentHashMap<>();
        Queue<Object> queue = new ConcurrentLinkedQueue<>();
        assertSerializable((random, round) -> atomically(() -> {
            switch (random.nextInt(12)) {
                case 0 -> atomic.incrementAndGet();
                case 1 -> atomic.get();
                case 2 -> adder.increment();
                case 3 -> adder.sum();
                case 4 -> map.merge(random.nextInt(4), 1, Integer::sum);
                case 5 -> map.remove(random.nextInt(4));
                case 6 -> map.size();
                case 7 -> map.values();
                case 8 -> queue.add(new Object());
                case 9 -> queue.poll();
                case 10 -> stamp = round;
                default -> use(stamp);
            }
        }));
    }

    @Test
    void noViolationIsLostWhileNeighboursKeepTheLineChanging() {
        Cue stop = new Cue();
        Actor neighbour = actors.get(0);
        Actor intruder = actors.get(1);
        neighbour.begin(() -> {
            while (!stop.poll()) {
                atomically(() -> use(cells[2]));
                cells[1]++;
            }
        });
        try {
            for (int round = 0; round < 2000; round++) {
                assertEquals(1, reportsOf(() -> atomically(() -> {
                    use(cells[0]);
                    intruder.run(() -> cells[0] = 1);
                    use(cells[0]);
                })).size());
            }
        } finally {
            stop.give();
        }
        neighbour.finish();
    }
}

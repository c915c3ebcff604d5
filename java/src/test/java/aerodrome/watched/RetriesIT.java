package aerodrome.watched;

import static aerodrome.watched.Scenes.assertBreaks;
import static aerodrome.watched.Scenes.assertReported;
import static aerodrome.watched.Scenes.assertSilent;
import static aerodrome.watched.Scenes.atomically;
import static aerodrome.watched.Scenes.interrupted;
import static aerodrome.watched.Scenes.use;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import aerodrome.unseen.Action;
import aerodrome.unseen.Actor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Failed attempts and spin locks make no cycle, and the bugs that look like them still do. */
class RetriesIT {
    private final AtomicInteger count = new AtomicInteger(10);
    private final AtomicBoolean flag = new AtomicBoolean();
    private final Actor other = new Actor();
    private int balance;

    @AfterEach
    void dismiss() {
        other.close();
    }

    /** A retry loop, in whose first two attempts another thread does {@code intrusion}. */
    private void increment(Action intrusion) {
        int attempts = 0;
        int seen;
        do {
            seen = count.get();
            other.run(attempts++ < 2 ? intrusion : Action.NOTHING);
        } while (!count.compareAndSet(seen, seen + 1));
    }

    @Test
    void aRetryLoopIsAtomic() {
        assertSilent(() -> atomically(() -> increment(count::incrementAndGet)));
        assertEquals(13, count.get());
    }

    @Test
    void soIsOneAttemptOnAReferenceOrAnElement() {
        AtomicReference<String> cache = new AtomicReference<>();
        assertSilent(interrupted(cache::get, () -> cache.set("theirs"), () -> {
            assertFalse(cache.compareAndSet(null, "ours"));
            use(cache.get());
        }));
        AtomicLongArray sums = new AtomicLongArray(100);
        assertSilent(interrupted(() -> sums.get(70), () -> sums.set(70, 1), () -> sums.compareAndSet(70, 0, 2)));
    }

    @Test
    void aCheckAndASeparateWriteAreNot() {
        assertBreaks("count", count::get, count::incrementAndGet, () -> count.set(5));
        assertBreaks("count", count::get, count::incrementAndGet, () -> count.getAndSet(6));
        assertBreaks("count", count::get, count::incrementAndGet, () -> count.compareAndSet(-1, 0));
        assertBreaks("count", () -> count.compareAndSet(-1, 0), count::incrementAndGet, () -> count.set(7));
        assertBreaks("flag", flag::get, () -> flag.set(true), () -> flag.getAndSet(true));
    }

    @Test
    void norIsACheckBeforeALoop() {
        assertReported("count", () -> atomically(() -> {
            use(count.get());
            increment(count::incrementAndGet);
        }));
    }

    @Test
    void notEvenWithManyReadsBetween() {
        AtomicInteger[] others = IntStream.range(0, 20).mapToObj(AtomicInteger::new).toArray(AtomicInteger[]::new);
        assertReported("count", () -> atomically(() -> {
            for (AtomicInteger each : others) {
                use(each.get());
            }
            use(count.get());
            for (AtomicInteger each : others) {
                each.set(0);
            }
            increment(count::incrementAndGet);
        }));
    }

    @Test
    void aConflictOnOtherDataOutlivesTheRetry() {
        assertReported("balance", () -> atomically(() -> {
            int before = balance;
            increment(() -> {
                count.incrementAndGet();
                balance++;
            });
            balance = before + 1;
        }));
    }

    private void assertIsLock(BooleanSupplier tryLock, Action unlock) {
        Action lock = () -> assertTrue(tryLock.getAsBoolean());
        Action findHeld = () -> assertFalse(tryLock.getAsBoolean());
        other.run(lock);
        assertSilent(() -> atomically(() -> {
            findHeld.run();
            findHeld.run();
            other.run(() -> {
                balance++;
                unlock.run();
            });
            lock.run();
            balance++;
            other.run(findHeld);
            unlock.run();
        }));
        Action deposit = () -> {
            lock.run();
            balance++;
            unlock.run();
        };
        assertBreaks("RetriesIT.", deposit, deposit);
    }

    @Test
    void oneHoldOfASpinLockIsAtomicAndTwoAreNot() {
        assertIsLock(() -> flag.compareAndSet(false, true), () -> flag.set(false));
        AtomicBoolean exchanged = new AtomicBoolean();
        assertIsLock(() -> !exchanged.getAndSet(true), () -> exchanged.lazySet(false));
        AtomicInteger watched = new AtomicInteger();
        assertIsLock(() -> watched.get() == 0 && watched.compareAndSet(0, 1), () -> watched.compareAndSet(1, 0));
        AtomicReference<Thread> owner = new AtomicReference<>();
        assertIsLock(() -> owner.compareAndSet(null, Thread.currentThread()), () -> owner.set(null));
    }

    @Test
    void aFlagThatAnotherThreadWritesIsNoLock() {
        Action clear = () -> flag.set(false);
        assertReported("flag", interrupted(() -> flag.compareAndSet(false, true), clear, clear));
    }
}

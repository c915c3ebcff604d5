package aerodrome.watched;

import static aerodrome.watched.Scenes.assertBreaks;
import static aerodrome.watched.Scenes.assertCommutes;
import static aerodrome.watched.Scenes.assertReported;
import static aerodrome.watched.Scenes.assertSilent;
import static aerodrome.watched.Scenes.atomically;
import static aerodrome.watched.Scenes.use;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;

import aerodrome.unseen.Action;
import aerodrome.unseen.Actor;
import aerodrome.unseen.Cue;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.concurrent.locks.StampedLock;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/** Monitors, and the locks of {@code java.util.concurrent}. */
class LocksIT {
    private boolean ready;

    private static void holding(Object monitor, Action body) {
        synchronized (monitor) {
            body.run();
        }
    }

    private static void locking(Lock lock, Action body) {
        lock.lock();
        try {
            body.run();
        } finally {
            lock.unlock();
        }
    }

    private static Action visit(Lock lock) {
        return () -> locking(lock, Action.NOTHING);
    }

    private synchronized void failInMethod() {
        throw new IllegalStateException();
    }

    private static synchronized void visitClass() {}

    @Test
    void aMonitorIsTheSameLockForMethodsAndBlocks() {
        assertBreaks("LocksIT.class", LocksIT::visitClass, () -> holding(LocksIT.class, Action.NOTHING));
        assertCommutes(LocksIT::visitClass, () -> holding(this, Action.NOTHING));
    }

    @Test
    void anExceptionReleasesTheMonitor() {
        Action method = () -> assertThrows(IllegalStateException.class, this::failInMethod);
        Action block = () -> assertThrows(IllegalStateException.class, () -> holding(this, this::failInMethod));
        assertBreaks("released", method, block);
        assertBreaks("released", block, method);
    }

    @Test
    void theCriticalSectionAfterAWaitEndsWithTheRelease() {
        try (Actor intruder = new Actor()) {
            assertSilent(() -> {
                holding(this, () -> wait(1));
                ready = false;
                intruder.run(() -> ready = true);
                ready = false;
            });
        }
    }

    @Test
    void reentrantLocks() {
        Lock lock = new ReentrantLock();
        assertBreaks("java.util.concurrent.locks.", visit(lock), visit(lock));
        assertCommutes(visit(lock), visit(new ReentrantLock()));
        assertCommutes(visit(lock), () -> holding(lock, Action.NOTHING));
    }

    @Test
    void aFailedAttemptTakesNoLock() {
        Lock lock = new ReentrantLock();
        assertSilent(Scenes.interrupted(lock::lock, () -> assertFalse(lock.tryLock()), () -> {
            lock.unlock();
            visit(lock).run();
        }));
    }

    @Test
    void readersConflictOnlyWithWriters() {
        for (ReadWriteLock lock :
                new ReadWriteLock[] {new ReentrantReadWriteLock(), new StampedLock().asReadWriteLock()}) {
            assertCommutes(visit(lock.readLock()), visit(lock.readLock()));
            assertBreaks("java.util.concurrent.locks.", visit(lock.readLock()), visit(lock.writeLock()));
            assertBreaks("java.util.concurrent.locks.", visit(lock.writeLock()), visit(lock.readLock()));
        }
    }

    @Test
    void stamps() {
        StampedLock lock = new StampedLock();
        assertBreaks("StampedLock", () -> lock.unlockRead(lock.readLock()), () -> lock.unlock(lock.writeLock()));
        assertCommutes(() -> lock.unlockRead(lock.readLock()), () -> lock.unlock(lock.tryReadLock()));
    }

    @Test
    void unlockingWithoutAStampEndsTheCriticalSection() {
        StampedLock lock = new StampedLock();
        Action visit = () -> holding(this, Action.NOTHING);
        try (Actor other = new Actor()) {
            assertSilent(() -> {
                lock.writeLock();
                lock.tryUnlockWrite();
                lock.readLock();
                lock.tryUnlockRead();
                assertFalse(lock.tryUnlockRead());
                visit.run();
                other.run(visit);
                visit.run();
            });
        }
    }

    /** A wait ends a critical section, but not a region that the user named. */
    private void assertWaitReleases(Consumer<Action> locked, Action await, Action signal) {
        try (Actor producer = new Actor()) {
            Action consume = () -> {
                locked.accept(() -> {
                    ready = false;
                    producer.begin(() -> locked.accept(() -> {
                        ready = true;
                        signal.run();
                    }));
                    while (!ready) {
                        await.run();
                    }
                });
                producer.finish();
            };
            assertSilent(consume);
            assertReported("Scenes.atomically", () -> atomically(consume));
        }
    }

    @Test
    void waitingOnAMonitor() {
        assertWaitReleases(body -> holding(this, () -> holding(this, body)), this::wait, this::notifyAll);
    }

    @Test
    void waitingOnAnInnerMonitor() {
        assertWaitReleases(body -> holding(new Object(), () -> holding(this, body)), this::wait, this::notifyAll);
    }

    @Test
    void aWaitLetsAnotherThreadIntoARegionByTheMonitorAlone() {
        try (Actor notifier = new Actor()) {
            Action meet = () -> {
                holding(this, () -> {
                    notifier.begin(() -> holding(this, this::notifyAll));
                    wait();
                });
                notifier.finish();
            };
            assertSilent(meet);
            assertReported("LocksIT.holding", () -> atomically(meet));
        }
    }

    @Test
    void aWaiterComesAfterTheRegionThatWokeIt() {
        try (Actor waiter = new Actor()) {
            Cue holds = new Cue();
            Action sleep = () -> {
                waiter.begin(() -> {
                    holding(this, () -> {
                        holds.give();
                        wait();
                    });
                    ready = true;
                });
                holds.await();
            };
            Action wake = () -> {
                holding(this, this::notifyAll);
                waiter.finish();
            };
            sleep.run();
            assertReported("LocksIT.ready", () -> atomically(() -> {
                wake.run();
                use(ready);
            }));
            sleep.run();
            assertSilent(() -> {
                atomically(wake);
                use(ready);
            });
        }
    }

    @Test
    void waitingOnACondition() {
        Lock lock = new ReentrantLock();
        Condition changed = lock.newCondition();
        assertWaitReleases(body -> locking(lock, body), changed::await, changed::signalAll);
    }

    @Test
    void aWaitThatIsInterruptedHasTheMonitorAgain() {
        try (Actor intruder = new Actor()) {
            assertReported("LocksIT.ready", () -> holding(this, () -> {
                Thread.currentThread().interrupt();
                assertThrows(InterruptedException.class, this::wait);
                ready = false;
                intruder.run(() -> ready = true);
                ready = false;
            }));
        }
    }
}

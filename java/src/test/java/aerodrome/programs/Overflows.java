package aerodrome.programs;

import aerodrome.Atomic;
import aerodrome.runtime.Session;
import aerodrome.unseen.Action;
import aerodrome.unseen.Actor;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;

/** Overflows the stack at every call in the hooks, and then prints what the thread is still reported for. */
public final class Overflows {
    private static final AtomicInteger COUNTER = new AtomicInteger();

    /** Nothing is checked inside its method. */
    private static final class Loader extends ClassLoader {
        @Override
        protected Class<?> findClass(String name) {
            return null;
        }
    }

    private final ConcurrentHashMap<String, String> map = new ConcurrentHashMap<>();
    private final Actor intruder = new Actor();
    private volatile int visits;
    private int count;

    private Overflows() {}

    /** Runs {@code action} with ever more stack, from none, so that each call in it overflows once. */
    private static void atEveryDepth(Action action) {
        try {
            atEveryDepth(action);
        } catch (StackOverflowError deepest) {
            // The way back up begins.
        }
        try {
            action.run();
        } catch (StackOverflowError tooDeep) {
            // The next attempt has one more frame of room.
        }
    }

    private void block() {
        synchronized (this) {
            // Any hook here would need more stack than those around it.
        }
    }

    private int blockWithResult() {
        synchronized (this) {
            return 0;
        }
    }

    private synchronized void method() {}

    @Atomic
    private void region() {}

    private void busyBlock() {
        synchronized (this) {
            count++;
        }
    }

    private synchronized void busyMethod() {
        count++;
    }

    @Atomic
    private void busyRegion() {
        count++;
    }

    private void beInterrupted() {
        COUNTER.get();
        intruder.run(COUNTER::incrementAndGet);
        COUNTER.get();
    }

    @Atomic
    private void beInterruptedInRegion() {
        beInterrupted();
    }

    private synchronized void beInterruptedUnderLock() {
        beInterrupted();
    }

    private static int countReports(Actor actor, Action action) {
        Session.Watch watch = Session.watch();
        actor.run(action);
        return watch.close().size();
    }

    private void survive(String name, Action action) {
        for (int round = 0; round < 20_000; round++) {
            action.run();
        }
        try (Actor shallow = new Actor(body -> new Thread(null, body, "shallow", 256 << 10))) {
            shallow.run(action);
            shallow.run(() -> atEveryDepth(action));
            System.out.println(name + ": " + countReports(shallow, this::beInterrupted) + " outside a region, "
                    + countReports(shallow, this::beInterruptedInRegion) + " inside, "
                    + countReports(shallow, this::beInterruptedUnderLock) + " under a lock");
            // The agent warns if this finds a gate that was left shut.
            action.run();
        }
    }

    public static void main(String[] arguments) {
        Overflows program = new Overflows();
        Loader loader = new Loader();
        program.survive("block", program::block);
        program.survive("result", program::blockWithResult);
        program.survive("method", program::method);
        program.survive("region", program::region);
        program.survive("busyBlock", program::busyBlock);
        program.survive("busyMethod", program::busyMethod);
        program.survive("busyRegion", program::busyRegion);
        program.survive("loader", () -> loader.findClass("Absent"));
        program.survive("volatile", () -> program.visits = 1);
        program.survive("map", () -> program.map.put("key", "value"));
    }
}

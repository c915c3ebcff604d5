package aerodrome.watched;

import static aerodrome.watched.Scenes.assertBreaks;
import static aerodrome.watched.Scenes.assertCommutes;
import static aerodrome.watched.Scenes.use;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.file.Path;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.LongAdder;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Atomic variables, adders, updaters and handles. */
class AtomicsIT {
    /** Its handle is made while it is being initialised, which newer JDKs treat specially. */
    private static final class Counter {
        static final VarHandle EARLY = handle();
        static volatile int count;

        static VarHandle handle() {
            try {
                return MethodHandles.lookup().findStaticVarHandle(Counter.class, "count", int.class);
            } catch (ReflectiveOperationException absent) {
                throw new AssertionError(absent);
            }
        }
    }

    volatile int state;

    @Test
    void methodReferencesAreCallsToo() {
        AtomicInteger count = new AtomicInteger();
        assertBreaks("AtomicInteger", count::get, count::incrementAndGet);
        assertCommutes(count::get, count::get);
    }

    @Test
    void aComparisonThatFailsOnlyReads() {
        AtomicReference<String> name = new AtomicReference<>("old");
        assertCommutes(name::get, () -> name.compareAndSet("other", "new"));
        assertCommutes(name::get, () -> name.compareAndExchange("other", "new"));
        assertBreaks("AtomicReference", name::get, () -> name.compareAndSet("old", "new"));
        assertBreaks("AtomicReference", name::get, () -> name.compareAndExchange("new", "old"));
    }

    @Test
    void eachElementIsAVariable() {
        AtomicLongArray counts = new AtomicLongArray(100);
        assertBreaks("element 70", () -> counts.get(70), () -> counts.incrementAndGet(70));
        assertCommutes(() -> counts.get(70), () -> counts.incrementAndGet(71));
    }

    @Test
    void additionsCommuteWithEachOtherButNotWithSums() {
        LongAdder adder = new LongAdder();
        assertCommutes(adder::increment, adder::increment);
        assertBreaks("LongAdder", adder::sum, adder::increment);
        assertBreaks("LongAdder", adder::increment, adder::sum);
    }

    @Test
    void updatersAndHandlesReachTheFieldItself() throws ReflectiveOperationException {
        AtomicIntegerFieldUpdater<AtomicsIT> updater = AtomicIntegerFieldUpdater.newUpdater(AtomicsIT.class, "state");
        VarHandle field = MethodHandles.lookup().findVarHandle(AtomicsIT.class, "state", int.class);
        VarHandle element = MethodHandles.arrayElementVarHandle(long[].class);
        long[] longs = new long[4];
        assertBreaks("AtomicsIT.state", () -> use(state), () -> updater.incrementAndGet(this));
        assertBreaks("AtomicsIT.state", () -> use(state), () -> field.getAndAdd(this, 1));
        assertBreaks("long[] element 2", () -> use(longs[2]), () -> element.setRelease(longs, 2, 1L));
        assertCommutes(() -> use(state), () -> field.getAndAdd(new AtomicsIT(), 1));
    }

    @Test
    void aHandleReachesAStaticField() {
        for (VarHandle count : new VarHandle[] {Counter.EARLY, Counter.handle()}) {
            assertBreaks("Counter.count", () -> use(Counter.count), () -> count.getAndAdd(1));
            assertCommutes(() -> use(Counter.count), () -> count.compareAndSet(-1, 0));
        }
    }

    @Test
    void unsafeReachesFieldsAndElements(@TempDir Path classes) throws Exception {
        CompiledScenes.run("UnsafeScenes", classes);
    }
}

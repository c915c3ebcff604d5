package aerodrome.watched;

import static aerodrome.watched.Scenes.assertCommutes;
import static aerodrome.watched.Scenes.assertReported;
import static aerodrome.watched.Scenes.assertSilent;
import static org.junit.jupiter.api.Assertions.assertThrows;

import aerodrome.Atomic;
import aerodrome.unseen.Action;
import aerodrome.unseen.Actor;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Where regions begin and end. */
class RegionsIT {
    private static final AtomicInteger COUNTER = new AtomicInteger();

    @Atomic
    static final class Service implements Runnable {
        private final Action body;

        Service(Action body) {
            this.body = body;
        }

        void serve() {
            body.run();
        }

        @Override
        public void run() {
            body.run();
        }
    }

    static final class Constructed {
        @Atomic
        Constructed(Action body) {
            body.run();
        }
    }

    static final class Initialised {
        static int value = COUNTER.incrementAndGet();
    }

    static final class Loader extends ClassLoader {
        @Override
        protected Class<?> findClass(String name) throws ClassNotFoundException {
            COUNTER.incrementAndGet();
            throw new ClassNotFoundException(name);
        }
    }

    private final Actor intruder = new Actor();

    @AfterEach
    void stopIntruder() {
        intruder.close();
    }

    private void beInterrupted() {
        COUNTER.get();
        intruder.run(COUNTER::incrementAndGet);
        COUNTER.get();
    }

    private synchronized void inMethod(Action body) {
        body.run();
    }

    private static synchronized void inStaticMethod(Action body) {
        body.run();
    }

    private void inBlock(Action body) {
        synchronized (this) {
            body.run();
        }
    }

    /** {@code scope} runs its argument in a region, which ends whether it returns or throws. */
    private void assertRegion(String name, Consumer<Action> scope) {
        assertReported(name, () -> scope.accept(this::beInterrupted));
        assertSilent(this::beInterrupted);
        assertThrows(IllegalStateException.class, () -> scope.accept(() -> {
            throw new IllegalStateException();
        }));
        assertSilent(this::beInterrupted);
    }

    @Test
    void annotatedMethodsClassesAndConstructors() {
        assertRegion("Scenes.atomically", Scenes::atomically);
        assertRegion("Service.serve", body -> new Service(body).serve());
        assertRegion("Constructed.<init>", Constructed::new);
    }

    @Test
    void theBodyOfAThreadIsNotCoveredByItsClass() {
        assertSilent(() -> new Service(this::beInterrupted).run());
    }

    @Test
    void synchronizedMethodsAndBlocks() {
        assertRegion("RegionsIT.inMethod", this::inMethod);
        assertRegion("RegionsIT.inStaticMethod", RegionsIT::inStaticMethod);
        assertRegion("RegionsIT.inBlock", this::inBlock);
    }

    @Test
    void aRegionOutlastsThoseInsideIt() {
        assertReported("RegionsIT.inBlock", () -> inBlock(() -> {
            COUNTER.get();
            inMethod(Action.NOTHING);
            Scenes.atomically(() -> intruder.run(COUNTER::incrementAndGet));
            COUNTER.get();
        }));
    }

    @Test
    void initialisingOrLoadingAClassIsNoIntrusion() {
        assertCommutes(COUNTER::get, () -> Scenes.use(Initialised.value));
        assertCommutes(
                COUNTER::get, () -> assertThrows(ClassNotFoundException.class, () -> new Loader().loadClass("Absent")));
    }

    @Atomic
    private synchronized void overflow(Object[] chain) {
        synchronized (chain) {
            overflow(new Object[] {chain, COUNTER.get()});
        }
    }

    @Test
    void aStackOverflowLeavesNoRegionOpen() {
        try (Actor shallow = new Actor(body -> new Thread(null, body, "shallow", 256 << 10))) {
            for (int round = 0; round < 5; round++) {
                shallow.run(() -> assertThrows(StackOverflowError.class, () -> overflow(new Object[0])));
                assertSilent(() -> shallow.run(this::beInterrupted));
            }
            assertReported("RegionsIT.inMethod", () -> shallow.run(() -> inMethod(this::beInterrupted)));
        }
    }
}

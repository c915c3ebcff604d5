package aerodrome.watched;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import aerodrome.Atomic;
import aerodrome.runtime.Session;
import aerodrome.unseen.Action;
import aerodrome.unseen.Actor;
import java.util.List;

/** Asserts what the agent, which is watching this JVM, makes of a forced schedule. */
public final class Scenes {
    private Scenes() {}

    @Atomic
    public static void atomically(Action body) {
        body.run();
    }

    /** Takes a value, so that a read can be a statement. */
    public static void use(Object value) {}

    public static List<String> reportsOf(Action scene) {
        assertNull(Session.class.getClassLoader(), "the agent is not attached");
        Session.Watch watch = Session.watch();
        List<String> reports;
        try {
            scene.run();
        } finally {
            reports = watch.close();
        }
        return reports;
    }

    public static void assertSilent(Action scene) {
        assertEquals(List.of(), reportsOf(scene));
    }

    /** Some report has {@code text} in it. */
    public static void assertReported(String text, Action scene) {
        List<String> reports = reportsOf(scene);
        assertTrue(
                reports.stream().anyMatch(report -> report.contains(text)),
                () -> "no report of " + text + " in " + reports);
    }

    /** A region does {@code first} and {@code last}, and another thread does {@code intrusion} between them. */
    public static Action interrupted(Action first, Action intrusion, Action last) {
        return () -> {
            try (Actor intruder = new Actor()) {
                atomically(() -> {
                    first.run();
                    intruder.run(intrusion);
                    last.run();
                });
            }
        };
    }

    /** The intrusion is reported, and its twin, which comes after the region, is not. */
    public static void assertBreaks(String object, Action first, Action intrusion, Action last) {
        assertReported(object, interrupted(first, intrusion, last));
        assertSilent(() -> {
            try (Actor latecomer = new Actor()) {
                atomically(() -> {
                    first.run();
                    last.run();
                });
                latecomer.run(intrusion);
            }
        });
    }

    /** The same, for a region that looks twice. */
    public static void assertBreaks(String object, Action look, Action intrusion) {
        assertBreaks(object, look, intrusion, look);
    }

    public static void assertCommutes(Action twice, Action intrusion) {
        assertSilent(interrupted(twice, intrusion, twice));
    }
}

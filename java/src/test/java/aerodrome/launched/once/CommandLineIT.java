package aerodrome.launched.once;

import static aerodrome.launched.Run.NO_C2;
import static aerodrome.launched.Run.VIOLATED;
import static aerodrome.launched.Run.aerodrome;
import static aerodrome.launched.Run.javaWithAgent;
import static aerodrome.launched.Run.withAgent;

import aerodrome.launched.Run;
import aerodrome.programs.Teller;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The agent together with the {@code aerodrome} command. */
class CommandLineIT {
    private static final String TELLER = Teller.class.getName();

    @TempDir Path directory;

    @Test
    void aRecordingHasTheVerdictOfItsRun() throws Exception {
        String trace = directory.resolve("trace.std").toString();
        withAgent("atomic=withdraw,record=" + trace, TELLER).assertStatus(VIOLATED);
        aerodrome(List.of(), "check", trace)
                .assertStatus(VIOLATED)
                .assertSays("Teller.withdraw", "Teller$Account", "Teller.java:15");
        withAgent("atomic=withdraw,record=" + trace, TELLER, "mended").assertQuiet(7);
        aerodrome(List.of(), "check", trace).assertStatus(0);
    }

    @Test
    void refineFindsTheSuspectAndWritesASpecificationThatHolds() throws Exception {
        String spec = directory.resolve("aerodrome.spec").toString();
        aerodrome(javaWithAgent("", TELLER), "refine", "--quiet-runs", "1", "--output", spec, "--")
                .assertSays("1. aerodrome.programs.Teller.withdraw  (suspect: lost update");
        withAgent("spec=" + spec, TELLER).assertQuiet(7);
    }

    @Test
    void aSeedIsPrintedWithTheReport() throws Exception {
        withAgent("atomic=withdraw,provoke=1,seed=41", TELLER).assertStatus(VIOLATED).assertSays("provoke=1 seed=41");
    }

    /** Nothing forces these schedules but provocation. */
    @ParameterizedTest
    @CsvSource({
        "AppendBuffer, java.lang.StringBuffer",
        "Audit, Audit.total",
        "Gauge, com.codahale.metrics.CachedGauge",
        "HitCounter, HitCounter.hits",
        "Jobs, Jobs.pending",
        "LastElement, java.util.Vector",
        "LazySettings, LazySettings.settings",
        "Overdraft, Overdraft.withdraw",
        "Sessions, Sessions.byUser[ada]"
    })
    void provokedRunsFindEachExampleAndNotItsTwin(String example, String culprit) throws Exception {
        aerodrome(Run.patient(javaWithAgent("seed=1", NO_C2, example)), "run", "--runs", "3", "--")
                .assertStatus(VIOLATED)
                .assertSays(culprit);
        withAgent("provoke=1,seed=1", NO_C2, example, "mended").assertQuiet(0);
    }
}

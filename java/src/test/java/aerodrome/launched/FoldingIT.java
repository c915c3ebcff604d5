package aerodrome.launched;

import static aerodrome.launched.Run.VIOLATED;
import static aerodrome.launched.Run.withAgent;

import aerodrome.programs.Interrupted;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** One cause gives one report. */
class FoldingIT {
    private static final String PROGRAM = Interrupted.class.getName();
    private static final String HANDLE = "atomic=Interrupted.handle";
    private static final String BUG = "handle@Interrupted.java:31..Interrupted.java:33$";

    @TempDir Path directory;

    private Run countersWith(String suppressions) throws Exception {
        Path file = Files.writeString(directory.resolve("suppressions"), suppressions);
        return withAgent(HANDLE + ",suppressions=" + file, PROGRAM, "counters").assertStatus(VIOLATED);
    }

    @Test
    void aBugAfterCountersHasItsOwnTwoLines() throws Exception {
        countersWith("").assertSays(BUG, "5 atomicity violations (2 distinct)");
        withAgent(HANDLE, PROGRAM, "mended").assertQuiet(0);
    }

    @Test
    void suppressingTheCountersLeavesTheBug() throws Exception {
        countersWith("atomicity:AtomicLong").assertSays(BUG, "1 atomicity violation, 4 suppressed");
        countersWith("ignore:Interrupted.calls\nignore:Interrupted.cals")
                .assertSays(BUG, "suppressions:2: `ignore:Interrupted.cals` matched nothing")
                .assertNeverSays("Interrupted.calls");
    }

    @Test
    void aWaitIsOneViolationAndIsToldAsAWait() throws Exception {
        withAgent("atomic=fillAndSum,atomic=awaitReady", PROGRAM, "waits")
                .assertSays("AeroDrome: 2 atomicity violations\n", "Pattern: waits on purpose")
                .assertSays("closed 4096 more cycles")
                .assertNeverSays("check-then-act");
    }
}

package aerodrome.launched;

import static aerodrome.launched.Run.BAD_INPUT;
import static aerodrome.launched.Run.VIOLATED;

import aerodrome.programs.Counted;
import aerodrome.programs.Teller;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a user sees of one small bug, under each option. */
class OptionsIT {
    private static final String TELLER = Teller.class.getName();
    private static final String ATOMIC = "atomic=Teller.withdraw";
    private static final int OWN_STATUS = 7;

    @TempDir Path directory;

    private static Run withAgent(String options, String... words) throws Exception {
        List<String> command = Run.javaWithAgent(options, words);
        command.add(1, Run.NO_C2);
        return Run.of(command);
    }

    private Path file(String text) throws Exception {
        return Files.writeString(directory.resolve("file"), text);
    }

    @Test
    void aReportHasJavaNamesLinesAndAStack() throws Exception {
        withAgent(ATOMIC, TELLER)
                .assertStatus(VIOLATED)
                .assertSays(
                        "aerodrome.programs.Teller.withdraw() in thread T0 (main) is meant to be atomic",
                        "but thread T1 (depositor) ran in the middle of it",
                        "aerodrome.programs.Teller$Account.balance",
                        "Teller.java:11",
                        "#1 aerodrome.programs.Teller.withdraw aerodrome/programs/Teller.java:26",
                        "SUMMARY: AeroDrome: atomicity violation Teller.java:15 in aerodrome.programs.Teller.withdraw",
                        // The program's own shutdown hook has had its say.
                        "balance -10");
    }

    @Test
    void theMendedTwinKeepsItsOwnStatus() throws Exception {
        withAgent(ATOMIC, TELLER, "mended").assertQuiet(OWN_STATUS).assertSays("balance 100");
    }

    @Test
    void aSpecificationMayBeAFileOrNaive() throws Exception {
        withAgent("spec=" + file("Teller.*\n"), TELLER).assertStatus(VIOLATED);
        withAgent("spec=" + file("Teller.*\n!withdraw\n"), TELLER).assertQuiet(OWN_STATUS);
        withAgent("naive=1", TELLER).assertStatus(VIOLATED).assertSays("in aerodrome.programs.Teller.withdraw");
        withAgent("naive=1", TELLER, "mended").assertQuiet(OWN_STATUS);
    }

    @Test
    void classesCanBeLeftOut() throws Exception {
        withAgent(ATOMIC + ",exclude=Teller$Account", TELLER).assertQuiet(OWN_STATUS);
        withAgent(ATOMIC + ",include=aerodrome.programs.*", TELLER).assertStatus(VIOLATED);
        withAgent(ATOMIC + ",include=com.example.*", TELLER)
                .assertStatus(OWN_STATUS)
                .assertSays(
                        "no class was instrumented", "no method of an instrumented class matches `Teller.withdraw`");
    }

    @Test
    void suppressions() throws Exception {
        withAgent(ATOMIC + ",suppressions=" + file("atomicity:Teller.withdraw\n"), TELLER)
                .assertStatus(OWN_STATUS).assertSays("0 atomicity violations", "suppressed").assertNeverSays("WARNING");
        withAgent(ATOMIC + ",suppressions=" + file("ignore:Account\n"), TELLER).assertQuiet(OWN_STATUS);
        withAgent(ATOMIC + ",suppressions=" + file("ignore:Account$\n"), TELLER)
                .assertStatus(VIOLATED)
                .assertSays("lost update");
    }

    private Run countedWith(String suppressions) throws Exception {
        return withAgent("atomic=Counted.check*,suppressions=" + file(suppressions), Counted.class.getName());
    }

    @Test
    void suppressionsMatchTheFieldThatHoldsAnObject() throws Exception {
        countedWith("ignore:Counted.calls\nignore:Counted.members\n")
                .assertStatus(VIOLATED)
                .assertSays("Counted.seen[7]", "1 atomicity violation")
                .assertNeverSays("checkCalls")
                .assertNeverSays("checkMembers");
    }

    @Test
    void suppressionsMatchItsClassToo() throws Exception {
        String lines = "KIND:^java.util.concurrent.atomic.AtomicLong$\nKIND:ConcurrentHashMap[7]\nKIND:HashSet\n";
        countedWith(lines.replace("KIND", "ignore")).assertQuiet(0);
        countedWith(lines.replace("KIND", "atomicity")).assertStatus(0).assertSays("3 suppressed");
    }

    @Test
    void haltingAndTheExitCode() throws Exception {
        withAgent(ATOMIC + ",halt_on_error=1,exitcode=9", TELLER).assertStatus(9).assertNeverSays("balance -10");
    }

    @Test
    void badInputStopsTheProgramBeforeItStarts() throws Exception {
        withAgent("atomik=x", TELLER).assertStatus(BAD_INPUT).assertSays("AeroDrome: error:", "atomik", "atomic");
        withAgent("spec=" + directory.resolve("absent"), TELLER).assertStatus(BAD_INPUT).assertSays("absent");
        withAgent("", "-javaagent:" + Run.AGENT, TELLER).assertStatus(BAD_INPUT).assertSays("attached twice");
        withAgent("", "-Djava.io.tmpdir=" + directory.resolve("absent"), TELLER)
                .assertStatus(BAD_INPUT)
                .assertSays("java.io.tmpdir");
    }
}

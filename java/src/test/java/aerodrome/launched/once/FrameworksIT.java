package aerodrome.launched.once;

import static aerodrome.launched.Run.NO_C2;

import aerodrome.launched.Run;
import aerodrome.programs.Suites;
import java.util.List;
import org.junit.jupiter.api.Test;

/** The adapters for JUnit 4 and TestNG. */
class FrameworksIT {
    private static final String REPORT = "WARNING: AeroDrome: atomicity violation";
    private static final String[] SUITES = {
        NO_C2, "-cp", System.getProperty("java.class.path"), Suites.class.getName()
    };

    @Test
    void aViolationFailsItsTestHoweverThatEndsAndNotTheJvm() throws Exception {
        Run.withAgent("", SUITES)
                .assertStatus(0)
                .assertSays(
                        "JUnit throwsAsExpected: " + REPORT,
                        "JUnit skipsItself: " + REPORT,
                        "TestNG throwsAsExpected: " + REPORT,
                        "TestNG hasATimeLimit: " + REPORT)
                .assertNeverSays("clean:");
    }

    @Test
    void withoutTheAgentATestDoesNotPassUnchecked() throws Exception {
        Run.of(Run.java(SUITES))
                .assertSays("JUnit clean: nothing is being checked", "TestNG clean: nothing is being checked");
    }

    @Test
    void inTheGradleExampleOnlyTheTestsOfTheBugFail() throws Exception {
        List<String> gradle = List.of("env", "GRADLE_OPTS=-XX:+UseSerialGC " + NO_C2, "gradle", "--no-daemon",
                "--console=plain", "--project-dir=" + Run.ROOT.resolve("examples/java/gradle"), "--continue", "clean",
                "check");
        Run.of(Run.patient(gradle))
                .assertStatus(1)
                .assertSays(
                        "shop.StockJUnit4Test > reserve FAILED",
                        "shop.StockTestNgTest.reserve FAILED",
                        "java.lang.AssertionError: " + REPORT,
                        "shop.Stock.reserve() in thread",
                        "2 tests completed, 1 failed")
                .assertNeverSays("reserveMended FAILED")
                .assertNeverSays("exit value 66");
    }
}

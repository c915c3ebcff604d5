package aerodrome.launched.once;

import aerodrome.launched.Run;
import java.util.List;
import org.junit.jupiter.api.Test;

/** The adapters for JUnit 4 and TestNG, in the example project. */
class GradleExampleIT {
    private static final String CLASSES = "../examples/java/gradle/target/classes/java/";

    @Test
    void onlyTheTestsWithTheViolationFailAndTheReportIsTheirMessage() throws Exception {
        String project = Run.ROOT.resolve("examples/java/gradle").toString();
        Run.of(List.of("gradle", "--no-daemon", "--console=plain", "--continue", "-p", project, "clean", "check"))
                .assertStatus(1)
                .assertSays(
                        "shop.StockJUnit4Test > reserve FAILED",
                        "shop.StockTestNgTest.reserve FAILED",
                        "java.lang.AssertionError: WARNING: AeroDrome: atomicity violation",
                        "shop.Stock.reserve() in thread",
                        "2 tests completed, 1 failed")
                .assertNeverSays("reserveMended FAILED")
                .assertNeverSays("exit value 66")
                .assertNeverSays("alformed");
    }
}

package aerodrome.launched.once;

import aerodrome.launched.Run;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

/** The JUnit extension, in the example project. */
class MavenExampleIT {
    private static Run maven(String... words) throws Exception {
        List<String> command = new ArrayList<>(List.of("mvn", "--batch-mode", "--no-transfer-progress", "test"));
        command.add("--file=" + Run.ROOT.resolve("examples/java/junit"));
        command.addAll(List.of(words));
        return Run.of(Run.patient(command));
    }

    @Test
    void onlyTheTestWithTheViolationFailsAndTheReportIsItsMessage() throws Exception {
        maven().assertStatus(1)
                .assertSays(
                        "Tests run: 2, Failures: 1, Errors: 0",
                        "StockTest.reserve WARNING: AeroDrome: atomicity violation",
                        "shop.Stock.reserve() in thread")
                .assertNeverSays("The forked VM terminated");
    }

    @Test
    void withoutTheAgentATestDoesNotPassUnchecked() throws Exception {
        maven("-DargLine=", "-Dtest=StockTest#reserveMended").assertStatus(1).assertSays("nothing is being checked");
    }
}

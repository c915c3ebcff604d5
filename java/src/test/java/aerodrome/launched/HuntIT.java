package aerodrome.launched;

import static aerodrome.launched.Run.NO_C2;
import static aerodrome.launched.Run.VIOLATED;
import static aerodrome.launched.Run.aerodrome;

import aerodrome.programs.Hunted;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code aerodrome hunt}, which attaches the agent by itself. */
class HuntIT {
    private static final String HUNTED = Hunted.class.getName();
    private static String serialVersion;

    @BeforeAll
    static void learnTheSerialVersion() throws Exception {
        serialVersion = Run.of(Run.java(HUNTED)).assertQuiet(0).out();
    }

    @Test
    void aBugIsConfirmedByItsCheckOrLikelyWithoutOneAndReplays(@TempDir Path directory) throws Exception {
        String findings = directory.resolve("findings.json").toString();
        aerodrome(Run.java(NO_C2, HUNTED, serialVersion), "hunt", "--json", findings, "--")
                .assertStatus(VIOLATED)
                .assertSays(
                        "Hunted.withdraw (confirmed)",
                        "the account is overdrawn",
                        "Hunted.visit (likely)",
                        "It read aerodrome.programs.Hunted.visits[home], and then overwrote it",
                        "1 confirmed, 1 likely")
                .assertNeverSays("Hunted.visitOwn()");
        aerodrome(Run.java(HUNTED, serialVersion), "replay", findings, "--")
                .assertStatus(VIOLATED)
                .assertSays("Hunted.withdraw");
    }

    @Test
    void theFixesAreQuietThoughTheCommandAttachesTheAgentToo() throws Exception {
        aerodrome(Run.javaWithAgent("provoke=1,naive=1", HUNTED, "mended", serialVersion), "hunt", "--")
                .assertStatus(0)
                .assertSays("0 confirmed, 0 likely, 0 possible")
                .assertNeverSays("fail");
    }
}

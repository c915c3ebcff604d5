package aerodrome.launched.once;

import static aerodrome.launched.Run.NO_C2;
import static aerodrome.launched.Run.VIOLATED;
import static aerodrome.launched.Run.aerodrome;
import static aerodrome.launched.Run.javaWithAgent;
import static aerodrome.launched.Run.withAgent;

import aerodrome.launched.Run;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Coroutines whose schedules nothing forces but provocation, or a hunt. */
class KotlinIT {
    private static final String HUNTED = "aerodrome.programs.HuntedAccountKt";

    @ParameterizedTest
    @CsvSource({
        "WalletKt, Wallet.spend, Wallet.kt:10",
        "LikesKt, Likes.count, Likes.kt:11",
        "FramesKt, Frames.parts, Frames.kt:19"
    })
    void provokedRunsFindEachExampleAndNotItsTwin(String example, String culprit, String line) throws Exception {
        aerodrome(Run.patient(javaWithAgent("seed=1", NO_C2, example)), "run", "--runs", "2", "--")
                .assertStatus(VIOLATED)
                .assertSays(culprit, line);
        withAgent("provoke=1,seed=1", NO_C2, example, "mended").assertQuiet(0);
    }

    @Test
    void aSuspendingFunctionCanBeNamed() throws Exception {
        aerodrome(javaWithAgent("seed=1,atomic=HuntedAccount.charge", NO_C2, HUNTED), "run", "--runs", "2", "--")
                .assertStatus(VIOLATED)
                .assertSays("HuntedAccount.charge() in thread", "(coroutine)", "HuntedAccount.kt:21");
    }

    @Test
    void whatGoesUncheckedIsNamed() throws Exception {
        withAgent("", NO_C2, "aerodrome.programs.UncheckedKt")
                .assertStatus(0)
                .assertSays(
                        "a SharedFlow, which is not modelled",
                        "a select expression, which is not modelled",
                        "called from outside every coroutine",
                        "another thread was still busy suspending it",
                        "resumed 7");
    }

    @Test
    void aHuntFindsAWindowAcrossASuspensionAndNoneInItsTwin() throws Exception {
        aerodrome(Run.java(NO_C2, HUNTED), "hunt", "--")
                .assertStatus(VIOLATED)
                .assertSays("HuntedAccount.charge (likely)", "HuntedAccount.kt:20", "0 confirmed, 1 likely");
        aerodrome(Run.java(NO_C2, HUNTED, "mended"), "hunt", "--")
                .assertStatus(0)
                .assertSays("0 likely, 0 possible");
    }
}

package aerodrome.watched;

import static aerodrome.watched.Scenes.assertReported;
import static aerodrome.watched.Scenes.assertSilent;
import static aerodrome.watched.Scenes.atomically;
import static aerodrome.watched.Scenes.interrupted;
import static aerodrome.watched.Scenes.use;

import aerodrome.unseen.Action;
import aerodrome.unseen.Actor;
import org.junit.jupiter.api.Test;

/** What a thread remembers of a loop's accesses, and the dropping of unused shadows, must hide no conflict. */
class LoopsIT {
    /** Enough for the thread to remember the loop. */
    private static final int PASSES = 2000;

    private static long sum(int[] numbers, int step) {
        long sum = 0;
        for (int pass = 0; pass < PASSES; pass++) {
            for (int i = 0; i < numbers.length; i += step) {
                sum += numbers[i];
            }
        }
        return sum;
    }

    @Test
    void aLoopThatRunsAgainMeetsWhatWasWrittenMeanwhile() {
        int[] numbers = new int[200];
        Action evens = () -> use(sum(numbers, 2));
        assertReported("int[]", interrupted(evens, () -> numbers[130] = 1, evens));
        assertSilent(interrupted(evens, () -> numbers[131] = 1, evens));
    }

    @Test
    void aLoopMarksEachArrayAndEachElementThatIsNewToIt() {
        int[] first = new int[200];
        int[] second = new int[200];
        Action both = () -> use(sum(first, 1) + sum(second, 2) + sum(second, 1));
        assertReported("int[]", interrupted(both, () -> second[131] = 1, () -> use(second[131])));
    }

    @Test
    void aLoopMarksAgainInEachTransaction() {
        int[] numbers = new int[200];
        atomically(() -> use(sum(numbers, 1)));
        assertReported("int[]", interrupted(() -> use(sum(numbers, 1)), () -> numbers[7] = 1, () -> use(numbers[7])));
    }

    /** Touches so many arrays that the unused shadows are dropped. */
    private static void churn() {
        for (int i = 0; i < 60_000; i++) {
            atomically(() -> (new int[1])[0]++);
        }
    }

    @Test
    void anArrayKeepsItsLiveMarksAndGetsNewOnesAfterItsShadowWasDropped() {
        int[] count = new int[1];
        Action look = () -> use(count[0]);
        try (Actor bystander = new Actor()) {
            atomically(look);
            bystander.run(LoopsIT::churn);
            Action lookAndChurn = () -> {
                look.run();
                bystander.run(LoopsIT::churn);
            };
            assertReported("int[]", interrupted(lookAndChurn, () -> count[0] = 1, look));
        }
    }
}

package aerodrome.watched;

import static aerodrome.watched.Scenes.assertReported;
import static aerodrome.watched.Scenes.assertSilent;
import static aerodrome.watched.Scenes.atomically;
import static aerodrome.watched.Scenes.use;

import aerodrome.unseen.Action;
import aerodrome.unseen.Actor;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Threads hand a line to each other without the monitor, and a mark that one left long ago must still be found. */
class SubsumedIT {
    /** Enough for a line to be thinned, and to become private again, many times. */
    private static final int TURNS = 200;

    private static final class Ledger {
        int opened;
        int audited;
        int total;
    }

    private final Ledger ledger = new Ledger();
    private boolean started;

    private void open() {
        ledger.opened = 1;
    }

    private void audit() {
        use(ledger.audited);
    }

    private static void takeTurn(Actor clerk, Action work) {
        clerk.run(() -> {
            atomically(work);
            // A thread may add to its latest epoch, so that cannot be subsumed.
            atomically(Action.NOTHING);
        });
    }

    /**
     * A region reaches two clerks. One does {@code early}, both take turns at the total, and the region does
     * {@code last}. Unless the clerks {@code haveMet} elsewhere, the early mark goes to the monitor and stays there.
     */
    private Action overseeing(boolean haveMet, Action early, Action last) {
        return () -> {
            try (Actor first = new Actor();
                    Actor second = new Actor()) {
                atomically(() -> {
                    started = true;
                    first.run(() -> use(started));
                    second.run(() -> use(started));
                    int[] elsewhere = new int[1];
                    for (Actor clerk : haveMet ? List.of(first, second, first) : List.<Actor>of()) {
                        takeTurn(clerk, () -> elsewhere[0]++);
                    }
                    takeTurn(first, early);
                    for (int turn = 0; turn < TURNS; turn++) {
                        takeTurn(turn % 2 == 0 ? second : first, () -> ledger.total++);
                    }
                    last.run();
                });
            }
        };
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void anEarlyWriteIsReportedWithItsOwnPlace(boolean haveMet) {
        assertReported("SubsumedIT.open", overseeing(haveMet, this::open, () -> use(ledger.opened)));
        assertSilent(overseeing(haveMet, this::open, this::audit));
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void anEarlyReadConflictsOnlyWithAWrite(boolean haveMet) {
        assertReported("SubsumedIT.audit", overseeing(haveMet, this::audit, () -> ledger.audited = 1));
        assertSilent(overseeing(haveMet, this::audit, this::audit));
    }

    @Test
    void aLineOutlastsMoreLiveTransactionsThanItsHistoryCouldCount() {
        try (Actor clerk = new Actor()) {
            assertReported("SubsumedIT.open", () -> atomically(() -> {
                started = true;
                clerk.run(() -> {
                    use(started);
                    atomically(this::open);
                    for (int turn = 0; turn < 1 << Short.SIZE; turn++) {
                        atomically(() -> ledger.total++);
                    }
                });
                use(ledger.opened);
            }));
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void anEarlyWriteReachesAThreadThatRecordedNothing(boolean haveMet) {
        try (Actor bystander = new Actor()) {
            int[] relay = new int[1];
            Action relayed = () -> {
                bystander.run(() -> relay[0] = ledger.opened);
                use(relay[0]);
            };
            assertReported("Ledger.opened", overseeing(haveMet, this::open, relayed));
            assertSilent(overseeing(haveMet, this::audit, relayed));
        }
    }
}

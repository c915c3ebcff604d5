package aerodrome.launched.once;

import static org.junit.jupiter.api.Assertions.assertTrue;

import aerodrome.launched.Run;
import aerodrome.programs.PeakMemory;
import org.junit.jupiter.api.Test;

class MemoryIT {
    private static long peakKibibytes(long objects) throws Exception {
        // The heap is fixed and touched at the start, so that any growth is native memory's.
        Run run = Run.withAgent("atomic=Churn.batch", "-Xms96m", "-Xmx96m", "-XX:+AlwaysPreTouch",
                PeakMemory.class.getName(), "Churn", Long.toString(objects)).assertQuiet(0);
        return Long.parseLong(run.out().replaceAll("(?s).*VmHWM:\\s*(\\d+).*", "$1"));
    }

    @Test
    void aHundredMillionShortLivedObjectsTakeNoMoreThanTenMillion() throws Exception {
        long few = peakKibibytes(10_000_000);
        long many = peakKibibytes(100_000_000);
        assertTrue(many < few * 1.25, () -> few + " KiB grew to " + many);
    }
}

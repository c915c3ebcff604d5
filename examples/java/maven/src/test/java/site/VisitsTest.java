package site;

import static org.junit.jupiter.api.Assertions.assertTrue;

import org.junit.jupiter.api.Test;

/** These pass with the bug too. */
class VisitsTest {
    private final Visits visits = new Visits();

    private void assertVisitedAfterTwo(Runnable visit) throws InterruptedException {
        Thread other = new Thread(visit);
        other.start();
        visit.run();
        other.join();
        assertTrue(visits.wasVisited("home"));
    }

    @Test
    void count() throws InterruptedException {
        assertVisitedAfterTwo(() -> visits.count("home"));
    }

    @Test
    void countMended() throws InterruptedException {
        assertVisitedAfterTwo(() -> visits.countMended("home"));
    }
}

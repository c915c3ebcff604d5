package aerodrome.launched;

import static org.junit.jupiter.api.Assertions.assertEquals;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** H2 and Lucene on several threads, with every critical section a region. */
class LibrariesIT {
    @ParameterizedTest
    @CsvSource({"Database, 2000", "Search, 2000"})
    void resultsAreUnchanged(String workload, String rounds) throws Exception {
        Run plain = Run.of(Run.java(workload, rounds)).assertStatus(0);
        Run watched = Run.withAgent("exitcode=0", workload, rounds).assertStatus(0).assertNeverSays("is not checked");
        assertEquals(plain.out(), watched.out());
    }
}

package aerodrome.launched;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertIterableEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import aerodrome.programs.RandomPrograms;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The agent keeps most accesses from the monitor. Velodrome hears of every one, and is exact to the step. */
class DifferentialIT {
    private static final int PROGRAMS = Integer.getInteger("aerodrome.programs", 5000);

    private static List<String> verdicts(String options) throws Exception {
        return Run.withAgent("exitcode=0," + options, RandomPrograms.class.getName(), Integer.toString(PROGRAMS))
                .assertStatus(0).out().lines().toList();
    }

    @ParameterizedTest
    @ValueSource(strings = {"critical_sections=0", "critical_sections=1"})
    void randomProgramsAreFirstReportedAtTheSameStep(String regions) throws Exception {
        List<String> expected = verdicts(regions + ",engine=velodrome");
        assertEquals(PROGRAMS, expected.size());
        long serializable = expected.stream().filter(verdict -> verdict.endsWith(" 0")).count();
        assertTrue(
                serializable > PROGRAMS / 5 && serializable < PROGRAMS * 4 / 5,
                () -> serializable + " are serializable");
        assertIterableEquals(expected, verdicts(regions + ",engine=epoch"));
    }
}

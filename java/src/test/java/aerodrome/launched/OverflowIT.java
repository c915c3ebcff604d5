package aerodrome.launched;

import aerodrome.programs.Overflows;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Which call of a hook overflows the stack depends on what the JIT has compiled, so these tests decide that. */
class OverflowIT {
    /** Interpreted frames are the largest. With the second choice, a scope takes more stack to close than to open. */
    @ParameterizedTest
    @ValueSource(strings = {"begin* lock*", "leave unlocking done", "*"})
    void noOverflowLeavesAScopeOpenOrAGateShut(String interpreted) throws Exception {
        List<String> command = Run.javaWithAgent("", Overflows.class.getName());
        for (String method : interpreted.split(" ")) {
            command.add(1, "-XX:CompileCommand=exclude,aerodrome.runtime.*::" + method);
        }
        command.addAll(1, List.of("-Xbatch", "-XX:CompileCommand=quiet"));
        Run run = Run.of(command).assertStatus(0).assertNeverSays("unchecked");
        for (String name : List.of("block", "result", "method", "region", "busyBlock", "busyMethod", "busyRegion",
                "loader", "volatile", "map")) {
            run.assertSays(name + ": 0 outside a region, 1 inside, 1 under a lock\n");
        }
    }
}

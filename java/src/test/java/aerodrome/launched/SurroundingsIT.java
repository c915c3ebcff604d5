package aerodrome.launched;

import static aerodrome.launched.Run.VIOLATED;
import static aerodrome.launched.Run.withAgent;

import aerodrome.programs.Isolated;
import aerodrome.programs.Teller;
import aerodrome.programs.Unchecked;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Class loaders, modules and other agents. */
class SurroundingsIT {
    private static final String ATOMIC = "atomic=withdraw";

    @Test
    void anIsolatedLoaderIsChecked() throws Exception {
        withAgent(ATOMIC, Isolated.class.getName()).assertStatus(VIOLATED);
    }

    @Test
    void aNamedModuleIsChecked(@TempDir Path module) throws Exception {
        String sources = "src/test/java/aerodrome/";
        Path declaration = Files.writeString(module.resolve("module-info.java"), "module bank {}");
        Compiler.compile(module, "-failOnWarning", declaration.toString(), sources + "programs/Teller.java",
                sources + "unseen/Actor.java", sources + "unseen/Action.java");
        withAgent(ATOMIC, "--module-path", module.toString(), "--module", "bank/" + Teller.class.getName())
                .assertStatus(VIOLATED);
    }

    @Test
    void jaCoCoMayComeFirst() throws Exception {
        List<String> command = Run.javaWithAgent(ATOMIC, Teller.class.getName());
        command.add(1, "-javaagent:target/libraries/org.jacoco.agent-runtime.jar=output=none");
        Run.of(command).assertStatus(VIOLATED).assertSays("Account.balance").assertNeverSays("boolean[]");
    }

    @Test
    void whatGoesUncheckedIsNamed() throws Exception {
        withAgent("", Unchecked.class.getName())
                .assertStatus(0)
                .assertSays(
                        "held up in the program's own code: 1",
                        "a Phaser, which is not modelled",
                        "the keys come from the class aerodrome.programs.Unchecked$OwnMap",
                        "the class aerodrome.programs.Hot is not checked",
                        "its loader, a aerodrome.programs.Unchecked$StrictLoader");
    }
}

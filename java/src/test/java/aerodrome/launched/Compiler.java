package aerodrome.launched;

import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.eclipse.jdt.core.compiler.batch.BatchCompiler;

/** Compiles against the running JDK's classes. It is Eclipse's compiler, because a mere runtime has no javac. */
public final class Compiler {
    private Compiler() {}

    public static void compile(Path classes, String... words) {
        List<String> command = new ArrayList<>(List.of("-17", "-g", "-proc:none", "-d", classes.toString()));
        command.addAll(List.of(words));
        StringWriter messages = new StringWriter();
        PrintWriter out = new PrintWriter(messages);
        assertTrue(BatchCompiler.compile(command.toArray(String[]::new), out, out, null), messages::toString);
    }
}

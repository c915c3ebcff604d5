package aerodrome.watched;

import static org.junit.jupiter.api.Assertions.assertEquals;

import aerodrome.unseen.Action;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.spi.ToolProvider;

/** Runs the sources in {@code src/test/scenes}, which a build for JDK 17 that allows no warnings cannot compile. */
public final class CompiledScenes {
    private CompiledScenes() {}

    public static void run(String name, Path classes) throws Exception {
        StringWriter messages = new StringWriter();
        PrintWriter out = new PrintWriter(messages);
        int status = ToolProvider.findFirst("javac").orElseThrow().run(
                out, out, "-proc:none", "--add-exports=java.base/jdk.internal.misc=ALL-UNNAMED", "-cp",
                "target/test-classes", "-d", classes.toString(), "src/test/scenes/" + name + ".java");
        assertEquals(0, status, messages::toString);
        try (URLClassLoader loader = new URLClassLoader(new URL[] {classes.toUri().toURL()})) {
            ((Action) loader.loadClass(name).getConstructor().newInstance()).run();
        }
    }
}

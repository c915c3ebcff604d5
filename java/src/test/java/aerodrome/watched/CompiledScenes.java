package aerodrome.watched;

import aerodrome.launched.Compiler;
import aerodrome.unseen.Action;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;

/** Runs the sources in {@code src/test/scenes}, which a build for JDK 17 that allows no warnings cannot compile. */
public final class CompiledScenes {
    private CompiledScenes() {}

    public static void run(String name, Path classes) throws Exception {
        Compiler.compile(classes, "--add-exports", "java.base/jdk.internal.misc=ALL-UNNAMED", "-cp",
                "target/test-classes", "src/test/scenes/" + name + ".java");
        try (URLClassLoader loader = new URLClassLoader(new URL[] {classes.toUri().toURL()})) {
            ((Action) loader.loadClass(name).getConstructor().newInstance()).run();
        }
    }
}

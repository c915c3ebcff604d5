package aerodrome.agent;

import java.io.IOException;
import java.lang.instrument.Instrumentation;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Set;

/** Tells HotSpot's compilers how to treat the agent. */
final class Directives {
    private static final String INTERNAL = "com.sun.management.internal";
    private static final String TEXT = "{match: \"aerodrome/rewrite/*.*\", c2: {Exclude: true}}";

    private Directives() {}

    /** Leaves the rewriter to C1. C2 would spend seconds on it just when the program's own code needs compiling. */
    static void spareC2(Instrumentation instrumentation) {
        Module management = ModuleLayer.boot().findModule("jdk.management").orElse(null);
        if (management == null || !management.getPackages().contains(INTERNAL)) {
            return;
        }
        Map<String, Set<Module>> opens = Map.of(INTERNAL, Set.of(Directives.class.getModule()));
        instrumentation.redefineModule(management, Set.of(), Map.of(), opens, Set.of(), Map.of());
        try {
            Path file = Files.createTempFile("aerodrome", ".json");
            try {
                execute("Compiler.directives_add \"" + Files.writeString(file, TEXT) + "\"");
            } finally {
                Files.delete(file);
            }
        } catch (IOException | ReflectiveOperationException | LinkageError unsupported) {
            // Only speed is lost.
        }
    }

    /** As {@code jcmd} would. The public way is through an MBean server, which would set up the program's logging. */
    private static void execute(String command) throws ReflectiveOperationException {
        // Initialising this loads the native library of the next.
        Class.forName(INTERNAL + ".PlatformMBeanProviderImpl");
        Class<?> type = Class.forName(INTERNAL + ".DiagnosticCommandImpl");
        Method instance = type.getDeclaredMethod("getDiagnosticCommandMBean");
        Method execute = type.getDeclaredMethod("executeDiagnosticCommand", String.class);
        instance.setAccessible(true);
        execute.setAccessible(true);
        Object commands = instance.invoke(null);
        if (commands != null) {
            execute.invoke(commands, command);
        }
    }
}

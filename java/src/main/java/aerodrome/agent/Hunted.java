package aerodrome.agent;

import java.util.List;
import java.util.StringJoiner;
import jdk.internal.misc.VM;

/** A JVM that {@code aerodrome hunt} has reached through the environment, as it does all that its command starts. */
final class Hunted {
    /** How the main classes of build tools begin. The JVMs that they fork for tests have others. */
    private static final List<String> BUILD_TOOLS = List.of(
            "org.codehaus.plexus.classworlds.launcher.",
            "org.apache.maven.wrapper.",
            "org.gradle.launcher.",
            "org.gradle.wrapper.",
            "org.apache.tools.ant.launch.",
            "org.jetbrains.kotlin.cli.",
            "org.jetbrains.kotlin.daemon.",
            "com.sun.tools.javac.Main");
    private static final List<String> BUILD_JARS = List.of("gradle-wrapper", "gradle-launcher", "gradle-gradle-cli");
    private static final String FLAG = "-javaagent:";

    private Hunted() {}

    static boolean isSo() {
        return System.getenv("AERODROME_HUNT") != null;
    }

    static boolean isBuildTool() {
        String main = System.getProperty("sun.java.command", "").split(" ", 2)[0];
        // Of the JDK's own tools, only the launcher of source files runs the user's code.
        boolean tool = main.startsWith("jdk.") && main.contains("/") && !main.contains(".javac.launcher.");
        for (String prefix : BUILD_TOOLS) {
            tool |= main.startsWith(prefix);
        }
        for (String prefix : BUILD_JARS) {
            tool |= main.startsWith(prefix, main.lastIndexOf('/') + 1);
        }
        return tool;
    }

    /** The options of every flag that attaches this agent. The hunt's comes first, and only it takes effect. */
    static String options() {
        StringJoiner options = new StringJoiner(",");
        for (String argument : VM.getRuntimeArguments()) {
            int equals = argument.indexOf('=');
            if (argument.startsWith(FLAG) && equals > 0
                    && argument.substring(argument.lastIndexOf('/', equals) + 1, equals).contains("aerodrome")) {
                options.add(argument.substring(equals + 1));
            }
        }
        return options.toString();
    }
}

package aerodrome.agent;

import java.lang.instrument.Instrumentation;
import java.lang.reflect.InvocationTargetException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;

/** The entry point of {@code -javaagent}. */
public final class Agent {
    private static final int BAD_INPUT = 2;

    /** A hunt attaches the agent whether or not the command does too. */
    private static boolean isInstalled;

    private Agent() {}

    /** Hands over to a class loader of our own, so that the program gains none of the access that the agent needs. */
    public static void premain(String options, Instrumentation instrumentation) throws Exception {
        if (Hunted.isSo()) {
            if (isInstalled || Hunted.isBuildTool()) {
                return;
            }
            isInstalled = true;
        }
        URL jar = Agent.class.getProtectionDomain().getCodeSource().getLocation();
        ClassLoader loader = new URLClassLoader("aerodrome", new URL[] {jar}, ClassLoader.getPlatformClassLoader());
        try {
            loader.loadClass("aerodrome.agent.Installer")
                    .getMethod("install", Path.class, String.class, Instrumentation.class)
                    .invoke(null, Path.of(jar.toURI()), options == null ? "" : options, instrumentation);
        } catch (InvocationTargetException failure) {
            Throwable cause = failure.getCause();
            System.err.println(
                    "AeroDrome: error: " + (cause instanceof IllegalStateException ? cause.getMessage() : cause));
            System.exit(BAD_INPUT);
        }
    }
}

package aerodrome.runtime;

import java.util.List;

/** Collects the violations of one test, for the adapters of the test frameworks. It is no API for programs. */
public final class TestWatch {
    public static final String NO_AGENT =
            "nothing is being checked: start the JVM with -javaagent:/path/to/aerodrome-agent.jar";

    private final Session.Watch watch;

    /** @throws IllegalStateException without the agent, lest the test pass unchecked */
    public TestWatch() {
        if (!isAgentAttached()) {
            throw new IllegalStateException(NO_AGENT);
        }
        watch = Session.watch();
    }

    public static boolean isAgentAttached() {
        return TestWatch.class.getClassLoader() == null;
    }

    /** The test is over. Returns what it should fail with, or null. */
    public AssertionError close() {
        List<String> reports = watch.close();
        return reports.isEmpty() ? null : new AssertionError(String.join("\n", reports).strip());
    }
}

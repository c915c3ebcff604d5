package aerodrome.runtime;

import aerodrome.runtime.threads.Gate;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import jdk.internal.access.SharedSecrets;

/** The run as a whole: who hears of violations, and how it ends. It is initialised after {@link Native#start}. */
public final class Session implements Runnable {
    /** Whether this JVM was started by {@code aerodrome hunt}. */
    public static final boolean HUNTS = Native.hunts();
    /** Under {@code record=} and the other engines, and in a hunt, no access is redundant. */
    public static final boolean WANTS_EVERY_EVENT = HUNTS || Native.wantsEveryEvent();
    public static final boolean IGNORES_ANY = Native.ignoresAny();
    public static final boolean PROVOKES = Native.provokes();
    public static final boolean INFERS_REGIONS = Native.infersRegions();

    /** The JDK's last shutdown slot: it runs when the program's own hooks have finished. */
    private static final int LAST_HOOK = 9;
    private static final List<Watch> WATCHES = new CopyOnWriteArrayList<>();
    /** Whether any violation has failed a test, and whether any has not: the exit status tells of those. */
    private static volatile boolean anyClaimed;

    private static volatile boolean anyUnclaimed;

    /** Collects the reports of the violations that happen while it is open, and answers for them. */
    public static final class Watch {
        private final Set<String> reports = Collections.synchronizedSet(new LinkedHashSet<>());

        public List<String> close() {
            WATCHES.remove(this);
            return new ArrayList<>(reports);
        }
    }

    private Session() {}

    public static void open() {
        SharedSecrets.getJavaLangAccess().registerShutdownHook(LAST_HOOK, false, new Session());
    }

    public static Watch watch() {
        Watch watch = new Watch();
        WATCHES.add(watch);
        return watch;
    }

    /** The monitor calls this at each violation, repeats included, and then {@link #violated} if it returns true. */
    static boolean wantsReport() {
        boolean watched = !WATCHES.isEmpty();
        if (!watched) {
            anyUnclaimed = true;
        }
        return watched;
    }

    static void violated(String report) {
        boolean claimed = false;
        for (Watch watch : WATCHES) {
            watch.reports.add(report);
            claimed |= WATCHES.contains(watch);
        }
        if (claimed) {
            anyClaimed = true;
        } else {
            anyUnclaimed = true;
        }
    }

    @Override
    public void run() {
        if (Gate.missed() > 0) {
            // A hunt shows each different warning of its runs.
            Native.warn("operations on concurrent objects that went unchecked, because each overlapped one that was"
                    + " held up in the program's own code: " + (HUNTS ? "some" : Gate.missed()));
        }
        int status = Native.shutDown();
        if (status != 0 && (anyUnclaimed || !anyClaimed)) {
            Runtime.getRuntime().halt(status);
        }
    }
}

package aerodrome.runtime;

import aerodrome.runtime.marks.Key;
import aerodrome.runtime.names.Site;
import aerodrome.runtime.names.SourceMap;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Contexts;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Turns the monitor's numbers back into Java's names. {@code src/front/jvm/names.rs} calls it, for a report. */
public final class Vocabulary {
    private static final int MAX_FRAMES = 64;
    private static final Map<StackTraceElement, Integer> FRAME_SITES = new ConcurrentHashMap<>();

    private Vocabulary() {}

    static boolean wantsReport() {
        return Session.wantsReport();
    }

    static void violated(String report) {
        Session.violated(report);
    }

    static String thread(long number) {
        return Contexts.nameOf(number);
    }

    static String object(long address, boolean data) {
        return Key.nameAt(address, data, false);
    }

    static String objectByClass(long address, boolean data) {
        return Key.nameAt(address, data, true);
    }

    static String method(int site) {
        return Site.at(site).method.name();
    }

    static String file(int site) {
        return Site.at(site).method.file();
    }

    static int line(int site) {
        return Site.at(site).line;
    }

    static int ordinal(int site) {
        return Site.at(site).ordinal;
    }

    static boolean isLibrary(int site) {
        return Site.at(site).method.library();
    }

    /** The ordinal of a {@link Usage}, or -1. */
    static int usage(int site, int[] stack) {
        // Parsing a class may run the program's own loader.
        Context context = Contexts.current();
        context.muted++;
        try {
            Usage usage = Usage.at(site, stack);
            return usage == null ? -1 : usage.ordinal();
        } finally {
            context.muted--;
        }
    }

    /** The sites of the calling thread's stack, innermost first. */
    static int[] stack() {
        Context context = Contexts.findCurrent();
        if (context != null && context.coroutine != null && context.coroutine.completingSite != 0) {
            return new int[] {context.coroutine.completingSite};
        }
        List<StackTraceElement> frames = frames();
        int[] sites = new int[Math.min(frames.size(), MAX_FRAMES)];
        for (int i = 0; i < sites.length; i++) {
            sites[i] = siteOf(frames.get(i));
        }
        return sites;
    }

    /** Where the program called into a library. Walking the stack is slow, so outside a region this is no place. */
    public static int caller(Context context) {
        if (context.region != 0) {
            for (StackTraceElement frame : frames()) {
                if (!isInJdk(frame) && !Site.Method.isKotlins(frame.getClassName())) {
                    return siteOf(frame);
                }
            }
        }
        return 0;
    }

    private static List<StackTraceElement> frames() {
        List<StackTraceElement> frames = new ArrayList<>();
        for (StackTraceElement frame : new Throwable().getStackTrace()) {
            if (!frame.getClassName().startsWith("aerodrome.runtime.")) {
                frames.add(frame);
            }
        }
        return frames;
    }

    private static boolean isInJdk(StackTraceElement frame) {
        String module = frame.getModuleName();
        return module != null && (module.startsWith("java.") || module.startsWith("jdk."));
    }

    private static int siteOf(StackTraceElement frame) {
        Integer site = FRAME_SITES.get(frame);
        if (site == null) {
            // Kotlin resumes a function through a method that has no line.
            boolean library =
                    isInJdk(frame) || (frame.getLineNumber() < 0 && frame.getMethodName().equals("invokeSuspend"));
            Site.Method method =
                    Site.Method.of(frame.getClassName(), frame.getMethodName(), frame.getFileName(), library);
            SourceMap.Position source =
                    SourceMap.of(frame.getClassName()).locate(method, Math.max(frame.getLineNumber(), 0));
            site = Site.add(source.method(), source.line(), null);
            FRAME_SITES.put(frame, site);
        }
        return site;
    }
}

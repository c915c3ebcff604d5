package aerodrome.runtime;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.Future;

/**
 * The hooks that the agent plants inside the JDK, where threads and tasks change hands out of the program's sight.
 * They run on every thread, carriers of virtual threads included, and do nothing for one that no region has touched.
 */
public final class JdkHooks {
    private static final int SUBMITTED = 1;
    private static final int COMPLETED = 2;
    private static final long RESULT = Memory.offset(CompletableFuture.class, "result");

    private JdkHooks() {}

    /** The calling thread, if it is leaving marks. */
    private static Strand recorder() {
        Strand strand = Strands.findCurrent();
        return strand != null && strand.prepare() && strand.leavesSignals() ? strand : null;
    }

    private static void signal(Object object, Op op, int signal) {
        Strand strand = recorder();
        if (strand != null && object != null) {
            Shadow.findOrMake(object).guard().signal(strand, op, signal, Vocabulary.caller(strand));
        }
    }

    private static void await(Object object, Op op, int signal) {
        Guard guard = object == null ? null : Guard.find(object);
        Strand strand = guard == null ? null : Strands.current();
        if (strand != null && strand.prepare()) {
            guard.signal(strand, op, signal, Vocabulary.caller(strand));
        }
    }

    public static void starting(Object thread) {
        if (!thread.getClass().getName().startsWith("jdk.internal.")
                && ((Thread) thread).getState() == Thread.State.NEW) {
            signal(thread, Op.FORK, 0);
        }
    }

    public static void exiting(Object thread) {
        Strand strand = Strands.find((Thread) thread);
        if (strand != null && strand.prepare()) {
            strand.exit(Guard.find(thread).address(strand));
        }
    }

    public static void joined(Object thread) {
        if (Strands.find((Thread) thread) != null && ((Thread) thread).getState() == Thread.State.TERMINATED) {
            await(thread, Op.JOIN, 0);
        }
    }

    public static void submitting(Object task) {
        signal(task, Op.SIGNAL, SUBMITTED);
    }

    public static void submittingTo(Object pool, Object task) {
        // What the scheduler of virtual threads runs is not a task of the program.
        if (!((ForkJoinPool) pool).getFactory().getClass().getName().startsWith("java.lang.VirtualThread")) {
            submitting(task);
        }
    }

    public static void running(Object task) {
        await(task, Op.AWAIT, SUBMITTED);
    }

    /** A minimal completion stage would throw if it were asked. */
    private static boolean isDone(Object future) {
        return future instanceof CompletableFuture
                ? Memory.reference(future, RESULT) != null
                : ((Future<?>) future).isDone();
    }

    public static void completing(Object future) {
        if (recorder() != null && !isDone(future)) {
            signal(future, Op.SIGNAL, COMPLETED);
        }
    }

    public static void collected(Object future) {
        if (Guard.find(future) != null && isDone(future)) {
            await(future, Op.AWAIT, COMPLETED);
        }
    }

    public static void sawResult(Object future, Object result) {
        if (result != null) {
            await(future, Op.AWAIT, COMPLETED);
        }
    }

    /** Follows the reads of {@code buffer} inside the JDK, or with null stops that. */
    public static void follow(Strand strand, Object buffer, int site) {
        strand.source = buffer;
        strand.sourceSite = site;
    }

    /** Inside a synchronized method that reads a {@code StringBuffer}. */
    public static void readingBuffer(Object buffer) {
        Strand strand = Strands.findCurrent();
        if (strand == null || strand.source != buffer) {
            return;
        } else if (Session.HUNTS) {
            Steps.access(strand, Shadow.findOrMake(buffer), Manner.PLAIN, strand.sourceSite);
        } else {
            ElementAccesses.slot(buffer, 0, strand, strand.sourceSite, false);
        }
    }

    /** Between two such reads. */
    public static void measuredBuffer(Object buffer) {
        Strand strand = (Session.PROVOKES || Session.HUNTS) && buffer instanceof StringBuffer ? recorder() : null;
        if (strand != null && strand.source == buffer) {
            strand.exposed = true;
            strand.provoke(null, strand.sourceSite);
            if (Session.HUNTS) {
                strand.sourceSite = Site.at(strand.sourceSite).next();
                Steps.approach(strand, Shadow.findOrMake(buffer), 0, strand.sourceSite);
            }
        }
    }
}

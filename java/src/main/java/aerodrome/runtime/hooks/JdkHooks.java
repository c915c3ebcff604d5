package aerodrome.runtime.hooks;

import aerodrome.runtime.Manner;
import aerodrome.runtime.Op;
import aerodrome.runtime.Session;
import aerodrome.runtime.Vocabulary;
import aerodrome.runtime.hunt.Steps;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.names.Site;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Contexts;
import aerodrome.runtime.threads.Guard;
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
    private static Context recorder() {
        Context context = Contexts.findCurrent();
        return context != null && context.prepare() && context.leavesSignals() ? context : null;
    }

    private static void signal(Object object, Op op, int signal) {
        Context context = recorder();
        if (context != null && object != null) {
            Shadow.findOrMake(object).guard().signal(context, op, signal, Vocabulary.caller(context));
        }
    }

    private static void await(Object object, Op op, int signal) {
        Guard guard = object == null ? null : Guard.find(object);
        Context context = guard == null ? null : Contexts.current();
        if (context != null && context.prepare()) {
            guard.signal(context, op, signal, Vocabulary.caller(context));
        }
    }

    public static void starting(Object thread) {
        if (!thread.getClass().getName().startsWith("jdk.internal.")
                && ((Thread) thread).getState() == Thread.State.NEW) {
            signal(thread, Op.FORK, 0);
        }
    }

    public static void exiting(Object thread) {
        Context context = Contexts.find((Thread) thread);
        if (context != null && context.prepare()) {
            context.exit(Guard.find(thread).address(context));
        }
    }

    public static void joined(Object thread) {
        if (Contexts.find((Thread) thread) != null && ((Thread) thread).getState() == Thread.State.TERMINATED) {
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
    public static void follow(Context context, Object buffer, int site) {
        context.source = buffer;
        context.sourceSite = site;
    }

    /** Inside a synchronized method that reads a {@code StringBuffer}. */
    public static void readingBuffer(Object buffer) {
        Context context = Contexts.findCurrent();
        if (context == null || context.source != buffer) {
            return;
        } else if (Session.HUNTS) {
            Steps.access(context, Shadow.findOrMake(buffer), Manner.PLAIN, context.sourceSite);
        } else {
            ElementAccesses.slot(buffer, 0, context, context.sourceSite, false);
        }
    }

    /** Between two such reads. */
    public static void measuredBuffer(Object buffer) {
        Context context = (Session.PROVOKES || Session.HUNTS) && buffer instanceof StringBuffer ? recorder() : null;
        if (context != null && context.source == buffer) {
            context.exposed = true;
            context.provoke(null, context.sourceSite);
            if (Session.HUNTS) {
                context.sourceSite = Site.at(context.sourceSite).next();
                Steps.approach(context, Shadow.findOrMake(buffer), 0, context.sourceSite);
            }
        }
    }
}

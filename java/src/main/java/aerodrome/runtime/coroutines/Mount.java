package aerodrome.runtime.coroutines;

import aerodrome.runtime.Native;
import aerodrome.runtime.Op;
import aerodrome.runtime.Vocabulary;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Contexts;
import aerodrome.runtime.threads.Guard;

/**
 * The time for which a thread runs a {@link Coroutine}, and so goes on as that coroutine's context. The public methods
 * are the hooks that the agent plants in Kotlin's libraries.
 */
public final class Mount {
    /** The thread's own context, and the one that it ran before. */
    private final Context carrier;
    private final Context previous;
    private Context context;
    private Coroutine previousCoroutine;
    /** What the thread has come to own for this mount, if anything. */
    private Coroutine owned;
    /** The job that {@code runBlocking} is waiting for, if this is that wait. */
    private Object awaited;

    private Mount() {
        previous = Contexts.current();
        carrier = previous.carrier;
    }

    private Mount run(Context next, Coroutine coroutine) {
        Contexts.switchTo(carrier, next);
        context = next;
        previousCoroutine = next.coroutine;
        next.coroutine = coroutine;
        return this;
    }

    /** Before a job's coroutine is started. */
    public static void starting(Object job) {
        Context context = Contexts.current();
        boolean isChecked = context.prepare();
        if ((context.region != 0 || !isChecked) && Continuations.isA(job, "kotlinx.coroutines.BlockingCoroutine")) {
            Coroutine.of(job, context);
        } else if (isChecked && context.leavesSignals()) {
            Coroutine.of(job, null).guard.signal(context, Op.FORK, 0, Vocabulary.caller(context));
        }
    }

    /** On entering a method that runs the coroutine of {@code continuation}. {@link #leave} must follow. */
    public static Mount enter(Object continuation) {
        Mount mount = new Mount();
        Object root = Continuations.rootOf(continuation);
        if (root == null) {
            return mount.run(mount.previous, null);
        }
        if (mount.previous.beforeSwitch != null) {
            mount.previous.beforeSwitch.run();
        }
        Coroutine coroutine = Coroutine.of(root, null).latest();
        if (!coroutine.isOwned()) {
            coroutine = mount.owned = coroutine.own();
        }
        if (coroutine.context == null) {
            coroutine.context = Contexts.ofCoroutine(coroutine.guard);
        }
        return mount.run(coroutine.context, coroutine);
    }

    /** On entering the wait of {@code runBlocking}. {@link #leave} must follow. */
    public static Mount block(Object job) {
        Mount mount = new Mount();
        mount.awaited = job;
        Coroutine coroutine = Coroutine.of(job, null);
        if (!coroutine.borrows) {
            return mount.run(mount.previous, mount.previous.coroutine);
        }
        // The context may now run on another thread, so this one needs a substitute.
        mount.run(new Context(Thread.currentThread(), 0), null);
        coroutine.disown();
        return mount;
    }

    /** Before {@code continuation} is given {@code result}. */
    public static void resuming(Object continuation, Object result, Mount mount) {
        if (mount.context.coroutine != null) {
            mount.context.coroutine.resume(continuation, result);
        }
    }

    public static void leave(Mount mount) {
        Coroutine awaited = mount.awaited == null ? null : Coroutine.of(mount.awaited, null);
        if (awaited != null && awaited.borrows) {
            awaited.giveBack();
        }
        mount.context.coroutine = mount.previousCoroutine;
        Contexts.switchTo(mount.carrier, mount.previous);
        Coroutine owned = mount.owned;
        // This is called again if it overflows the stack, and by then another thread may be the owner.
        mount.owned = null;
        if (owned != null) {
            owned.disown();
        } else if (awaited != null) {
            JobEnds.await(mount.awaited, mount.previous, Vocabulary.caller(mount.previous));
        }
    }

    /** A job and all its children have ended. If it is a scope, its coroutine has been waiting for that. */
    public static void completed(Object job) {
        Guard scope = Guard.find(job);
        Object root = scope == null ? null : Continuations.rootOf(job);
        if (root == null || root == job) {
            return;
        }
        Coroutine coroutine = Coroutine.of(root, null).latest();
        Context context = Contexts.current();
        if (context.coroutine == coroutine) {
            JobEnds.await(scope, context, Vocabulary.caller(context));
        } else {
            coroutine.endedScope = scope;
        }
    }

    /** Something has suspended on a context that runs no coroutine. */
    public static void warnOfUnknownStart(Object continuation) {
        if (continuation != null && Continuations.rootOf(continuation) != null) {
            Native.warn("a suspending function was called from outside every coroutine, so its regions and locks are"
                    + " not followed past its first suspension");
        }
    }
}

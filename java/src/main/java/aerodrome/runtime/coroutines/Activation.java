package aerodrome.runtime.coroutines;

import aerodrome.runtime.Session;
import aerodrome.runtime.hooks.Hooks;
import aerodrome.runtime.hunt.Calls;
import aerodrome.runtime.threads.Context;

/**
 * One call of a suspending function that is a region or, in a hunt, has a frame on the shadow stack.
 *
 * <p>The JVM sees such a function return at each suspension. One that has a state machine is then called again to go
 * on. One that suspends only in a tail call is not: it is over when its completion is resumed.
 */
public final class Activation {
    /** Those of the context when the call began. */
    public final int level;
    public final int depth;

    /** The continuation that gets the function's result. */
    final Object completion;
    final boolean isResumable;
    final Activation caller;
    final int site;
    /** The function's own continuation, from when that is resumed until it calls the function. */
    Object resumedBy;

    private final Context context;
    /** Null in a generator, or if the coroutine was started in a way that the agent does not know. */
    private final Coroutine coroutine;
    private boolean isOpen;

    private Activation(Object completion, boolean isResumable, Context context, int site) {
        this.completion = completion;
        this.isResumable = isResumable;
        this.context = context;
        this.site = site;
        level = context.level;
        depth = context.depth;
        coroutine = context.coroutine;
        caller = coroutine == null ? null : coroutine.innermost;
    }

    /** On entering a function, given its last argument. */
    public static Activation ofFunction(Object continuation, boolean isResumable, Context context, int site) {
        Activation resumed = resumed(continuation, context);
        return resumed != null ? resumed : new Activation(continuation, isResumable, context, site);
    }

    /** On entering the body of a lambda, which is its own continuation. */
    public static Activation ofLambda(Object lambda, Context context, int site) {
        Activation resumed = resumed(lambda, context);
        return resumed != null ? resumed : new Activation(Continuations.callerOf(lambda), true, context, site);
    }

    private static Activation resumed(Object continuation, Context context) {
        Activation call = context.coroutine == null ? null : context.coroutine.innermost;
        if (call == null || call.resumedBy == null || call.resumedBy != continuation) {
            return null;
        }
        call.resumedBy = null;
        if (context.level < call.level || context.depth < call.depth + (Session.HUNTS ? 1 : 0)) {
            // A caller that does not look like a suspending function, such as a proxy, took the suspension for its end.
            context.coroutine.innermost = call.caller;
            return null;
        }
        return call;
    }

    /** Begins the region or frame, unless the call is being resumed. */
    public static void open(Activation call) {
        if (call.isOpen) {
            return;
        }
        call.isOpen = true;
        if (call.coroutine != null) {
            call.coroutine.innermost = call;
        }
        if (Session.HUNTS) {
            Calls.enter(call.context);
        } else {
            Hooks.beginRegion(call.context, call.site);
        }
    }

    public static void returning(Object result, Activation call, int site) {
        if (!Continuations.isSuspension(result)) {
            call.end(site);
        } else if (call.coroutine == null) {
            call.end(site);
            Mount.warnOfUnknownStart(call.completion);
        }
    }

    public static void throwing(Activation call, int site) {
        call.end(site);
    }

    void end(int site) {
        if (coroutine != null) {
            coroutine.innermost = caller;
        }
        if (Session.HUNTS) {
            context.depth = Math.min(context.depth, depth);
            Calls.left(context);
        } else {
            context.level = Math.min(context.level, level);
            Hooks.leave(context, site);
        }
    }
}

package aerodrome.runtime;

/**
 * One call of a suspending function that is a region or, in a hunt, has a frame on the shadow stack.
 *
 * <p>The JVM sees such a function return at each suspension. One that has a state machine is then called again to go
 * on. One that suspends only in a tail call is not: it is over when its completion is resumed.
 */
public final class Activation {
    /** Those of the strand when the call began. */
    public final int level;
    public final int depth;

    /** The continuation that gets the function's result. */
    final Object completion;
    final boolean isResumable;
    final Activation caller;
    final int site;
    /** The function's own continuation, from when that is resumed until it calls the function. */
    Object resumedBy;

    private final Strand strand;
    /** Null in a generator, or if the coroutine was started in a way that the agent does not know. */
    private final Coroutine coroutine;
    private boolean isOpen;

    private Activation(Object completion, boolean isResumable, Strand strand, int site) {
        this.completion = completion;
        this.isResumable = isResumable;
        this.strand = strand;
        this.site = site;
        level = strand.level;
        depth = strand.depth;
        coroutine = strand.coroutine;
        caller = coroutine == null ? null : coroutine.innermost;
    }

    /** On entering a function, given its last argument. */
    public static Activation ofFunction(Object continuation, boolean isResumable, Strand strand, int site) {
        Activation resumed = resumed(continuation, strand);
        return resumed != null ? resumed : new Activation(continuation, isResumable, strand, site);
    }

    /** On entering the body of a lambda, which is its own continuation. */
    public static Activation ofLambda(Object lambda, Strand strand, int site) {
        Activation resumed = resumed(lambda, strand);
        return resumed != null ? resumed : new Activation(Continuations.callerOf(lambda), true, strand, site);
    }

    private static Activation resumed(Object continuation, Strand strand) {
        Activation call = strand.coroutine == null ? null : strand.coroutine.innermost;
        if (call == null || call.resumedBy == null || call.resumedBy != continuation) {
            return null;
        }
        call.resumedBy = null;
        if (strand.level < call.level || strand.depth < call.depth + (Session.HUNTS ? 1 : 0)) {
            // A caller that does not look like a suspending function, such as a proxy, took the suspension for its end.
            strand.coroutine.innermost = call.caller;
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
            Calls.enter(call.strand);
        } else {
            Hooks.beginRegion(call.strand, call.site);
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
            strand.depth = Math.min(strand.depth, depth);
            Calls.left(strand);
        } else {
            strand.level = Math.min(strand.level, level);
            Hooks.leave(strand, site);
        }
    }
}

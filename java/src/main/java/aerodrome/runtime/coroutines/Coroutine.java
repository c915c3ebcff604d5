package aerodrome.runtime.coroutines;

import static aerodrome.runtime.support.Memory.UNSAFE;

import aerodrome.runtime.Native;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.names.Shape;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.support.SpinLock;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Guard;

/**
 * A Kotlin coroutine. To the monitor it is a thread: it has a {@link Context}, which goes with it from thread to
 * thread.
 *
 * <p>One thread may resume it while another is still returning from its suspension, so a thread must own it first.
 */
public final class Coroutine {
    /** A call to a modelled function that has suspended. */
    public interface Pending {
        Object continuation();

        int site();

        /** The call has come to its result, without throwing. */
        void complete(Object result);
    }

    private static final long OWNER = Memory.offset(Coroutine.class, "owner");
    private static final long SUCCESSOR = Memory.offset(Coroutine.class, "successor");
    private static final long PATIENCE_NANOS = 1_000_000_000;

    /** Has the coroutine's start and end. */
    final Guard guard;
    /** Made when it first runs. */
    Context context;
    /** The context is that of the caller of {@code runBlocking}, whose region the coroutine continues. */
    final boolean borrows;
    private volatile Thread owner;
    /** No thread may begin to own it. Whatever is left to run, its successor runs. */
    private volatile boolean isOver;
    private volatile Coroutine successor;

    /** Its calls that have a region or a frame in a hunt, whether they are running or suspended. */
    Activation innermost;
    public Pending pending;
    /** The site of the call that is being completed, whose function is not yet back on the stack; or 0. */
    public int completingSite;
    /** A scope of its own, such as {@code coroutineScope}, whose last child has ended on another context. */
    volatile Guard endedScope;

    private Coroutine(Shape shape, Context borrowed) {
        guard = new Guard(shape);
        context = borrowed;
        borrows = borrowed != null;
        owner = borrows ? Thread.currentThread() : null;
    }

    /** The first coroutine of a {@link Continuations#rootOf root}. If this makes it, it gets {@code borrowed}. */
    static Coroutine of(Object root, Context borrowed) {
        Shadow shadow = Shadow.findOrMake(root);
        Object known = shadow.guard().state();
        return (Coroutine) (known != null ? known : shadow.guard().initState(new Coroutine(shadow.shape, borrowed)));
    }

    /** This, or the successor that has taken its place. */
    Coroutine latest() {
        Coroutine latest = this;
        for (; latest.isOver; latest = latest.successor) {
            if (latest.successor == null) {
                UNSAFE.compareAndSetReference(latest, SUCCESSOR, null, new Coroutine(guard.shape, null));
            }
        }
        return latest;
    }

    boolean isOwned() {
        return owner == Thread.currentThread();
    }

    private boolean tryToOwn() {
        return owner == null && UNSAFE.compareAndSetReference(this, OWNER, null, Thread.currentThread());
    }

    /** Returns the coroutine that the thread then owns: this, or a successor if its owner does not let go in time. */
    Coroutine own() {
        long since = 0;
        for (int attempt = 0; !isOver; attempt++) {
            if (tryToOwn()) {
                return this;
            }
            since = attempt == 0 ? System.nanoTime() : since;
            if (System.nanoTime() - since > PATIENCE_NANOS) {
                Native.warn("a coroutine was resumed while another thread was still busy suspending it, so it is"
                        + " checked as a new one from there");
                isOver = true;
                retireIfOver();
            }
            SpinLock.backOff(attempt);
        }
        return latest().own();
    }

    void disown() {
        owner = null;
        retireIfOver();
    }

    private void retireIfOver() {
        if (isOver && !borrows && tryToOwn() && context != null) {
            innermost = null;
            pending = null;
            if (context.prepare()) {
                context.exit(guard.address(context));
            }
        }
    }

    /** Ends the loan of the context. This must outwait any owner, because the lender is about to use the context. */
    void giveBack() {
        isOver = true;
        for (int attempt = 0; !isOwned() && !tryToOwn(); attempt++) {
            SpinLock.backOff(attempt);
        }
        endCallsInside(null);
    }

    /** {@code continuation} is about to go on with {@code result}, so all that it had called has returned. */
    void resume(Object continuation, Object result) {
        Pending call = pending;
        if (call != null && call.continuation() == continuation) {
            pending = null;
            if (!Continuations.isFailure(result) && context.prepare()) {
                completingSite = call.site();
                call.complete(result);
                completingSite = 0;
            }
        }
        Guard scope = endedScope;
        if (scope != null) {
            endedScope = null;
            JobEnds.await(scope, context, innermost == null ? 0 : innermost.site);
        }
        Object caller = Continuations.callerOf(continuation);
        if (caller == null) {
            endCallsInside(null);
            JobEnds.signal(continuation, context, 0);
            isOver = true;
        } else {
            returnTo(continuation, caller);
        }
    }

    private void returnTo(Object continuation, Object caller) {
        Activation survivor = innermost;
        for (Activation call = innermost; call != null; call = call.caller) {
            if (call.isResumable && call.completion == caller) {
                call.resumedBy = continuation;
                survivor = call;
                break;
            } else if (call.completion == continuation) {
                survivor = call.caller;
            }
        }
        endCallsInside(survivor);
    }

    private void endCallsInside(Activation survivor) {
        while (innermost != survivor) {
            innermost.end(innermost.site);
        }
    }
}

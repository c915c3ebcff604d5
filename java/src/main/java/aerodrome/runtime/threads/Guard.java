package aerodrome.runtime.threads;

import aerodrome.runtime.LockStep;
import aerodrome.runtime.Op;
import aerodrome.runtime.Session;
import aerodrome.runtime.hunt.Steps;
import aerodrome.runtime.marks.Key;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.names.Layout;
import aerodrome.runtime.names.Shape;
import aerodrome.runtime.names.Variable;
import aerodrome.runtime.support.Memory;
import java.lang.ref.Reference;

/** The part of a {@link Shadow} that only objects used to synchronise need: a lock, some signals and a {@link Gate}. */
public final class Guard extends Gate {
    private static final long KEY = Memory.offset(Guard.class, "key");
    private static final long STATE = Memory.offset(Guard.class, "state");
    private static final ClassValue<Variable> CARRIED = new ClassValue<>() {
        @Override
        protected Variable computeValue(Class<?> type) {
            return Layout.anyShadow(type);
        }
    };

    /** Provocation and the serial engines must see every lock. */
    private static final boolean KEEPS_RELEASES = !Session.PROVOKES && !Session.WANTS_EVERY_EVENT;

    public final Shape shape;
    private volatile Key key;
    /** That of the key, which saves a lock a cache miss. */
    private volatile long address;
    private volatile Object state;
    /** The latest release of the object's own lock by a recording thread, or 0. That lock guards these three. */
    private long releasedIn;
    private int releaseSite;
    private short releaseRegion;

    public Guard(Shape shape) {
        this.shape = shape;
    }

    /** The guard of any object. */
    public static Guard of(Object object) {
        Variable carried = CARRIED.get(object.getClass());
        return (carried != null ? carried.findOrMake(object) : Shadow.findOrMake(object)).guard();
    }

    /** The guard of an object that has no part in locking, or null if it has none yet. */
    public static Guard find(Object object) {
        Shadow shadow = Shadow.find(object);
        return shadow == null ? null : shadow.guardIfAny();
    }

    /** What a model keeps about the object, or null. */
    public Object state() {
        return state;
    }

    /**
     * Sets the state unless there is one, and returns the one that is set. Callers look at {@link #state} first, to
     * spare the allocation: taking a supplier would need a lambda.
     */
    public Object initState(Object fresh) {
        Memory.UNSAFE.compareAndSetReference(this, STATE, null, fresh);
        return state;
    }

    public long address(Context context) {
        if (address == 0) {
            Memory.UNSAFE.compareAndSetReference(this, KEY, null, Key.take(context, this, shape, 0));
            address = key.address;
        }
        return address;
    }

    public boolean isIgnored() {
        return Session.IGNORES_ANY && shape.isIgnored();
    }

    public void lock(Context context, LockStep step, int site) {
        if (!isIgnored()) {
            context.lock(step, address(context), site);
            Reference.reachabilityFence(this);
        }
    }

    /** The thread is about to let go of the object's own lock. */
    void noteRelease(Context context, int site) {
        if (KEEPS_RELEASES && context.recording) {
            releasedIn = context.epoch;
            releaseSite = site;
            releaseRegion = context.region;
        }
    }

    /**
     * The thread has taken that lock. If its latest release is not subsumed, this prepares the monitor to hear of it,
     * and returns true.
     */
    boolean handOverRelease(Context context) {
        if (!KEEPS_RELEASES) {
            return true;
        } else if (releasedIn == 0 || context.isSubsumed(releasedIn)) {
            return false;
        }
        context.adopt(Op.RELEASE, address(context), 1, releasedIn, releaseSite, releaseRegion);
        return true;
    }

    /** Before {@link Object#wait}. If it returns true, {@link #endWait} must follow. */
    public boolean beginWait(Context context, int site) {
        boolean holds = context.scopes.tellOf(context, this, site);
        if (holds) {
            Steps.approach(context, this, site);
            noteRelease(context, site);
            lock(context, LockStep.BEGIN_WAIT, site);
        }
        return holds;
    }

    public void endWait(Context context, int site) {
        handOverRelease(context);
        lock(context, LockStep.END_WAIT, site);
    }

    /** Does {@code op} to one of the object's 64 signals. */
    public void signal(Context context, Op op, int signal, int site) {
        boolean matters = op == Op.SIGNAL || op == Op.FORK ? context.leavesSignals() : key != null;
        if (matters && !isIgnored()) {
            context.signal(op, address(context) + signal, site);
            Reference.reachabilityFence(this);
        }
    }

    /** Whether all that was signalled here is dead. */
    public boolean isIdle(Context context) {
        return key == null || key.isIdle(context);
    }
}

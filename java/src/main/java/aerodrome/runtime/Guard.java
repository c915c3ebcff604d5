package aerodrome.runtime;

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

    final Shape shape;
    private volatile Key key;
    /** That of the key, which saves a lock a cache miss. */
    private volatile long address;
    private volatile Object state;
    /** The latest release of the object's own lock by a recording thread, or 0. That lock guards these three. */
    private long releasedIn;
    private int releaseSite;
    private short releaseRegion;

    Guard(Shape shape) {
        this.shape = shape;
    }

    /** The guard of any object. */
    public static Guard of(Object object) {
        Variable carried = CARRIED.get(object.getClass());
        return (carried != null ? carried.findOrMake(object) : Shadow.findOrMake(object)).guard();
    }

    /** The guard of an object that has no part in locking, or null if it has none yet. */
    static Guard find(Object object) {
        Shadow shadow = Shadow.find(object);
        return shadow == null ? null : shadow.guardIfAny();
    }

    /** What a model keeps about the object, or null. */
    public Object state() {
        return state;
    }

    /** Sets the state unless there is one, and returns the one that is set. */
    public Object initState(Object fresh) {
        Memory.UNSAFE.compareAndSetReference(this, STATE, null, fresh);
        return state;
    }

    long address(Strand strand) {
        if (address == 0) {
            Memory.UNSAFE.compareAndSetReference(this, KEY, null, Key.take(strand, this, shape, 0));
            address = key.address;
        }
        return address;
    }

    boolean isIgnored() {
        return Session.IGNORES_ANY && shape.isIgnored();
    }

    public void lock(Strand strand, LockStep step, int site) {
        if (!isIgnored()) {
            strand.lock(step, address(strand), site);
            Reference.reachabilityFence(this);
        }
    }

    /** The thread is about to let go of the object's own lock. */
    void noteRelease(Strand strand, int site) {
        if (KEEPS_RELEASES && strand.recording) {
            releasedIn = strand.epoch;
            releaseSite = site;
            releaseRegion = strand.region;
        }
    }

    /** The thread has taken that lock. If it may be news, this prepares the monitor to hear of it, and returns true. */
    boolean handOverRelease(Strand strand) {
        if (!KEEPS_RELEASES) {
            return true;
        } else if (releasedIn == 0 || strand.isOldNews(releasedIn)) {
            return false;
        }
        strand.adopt(Op.RELEASE, address(strand), 1, releasedIn, releaseSite, releaseRegion);
        return true;
    }

    /** Before {@link Object#wait}. If it returns true, {@link #endWait} must follow. */
    public boolean beginWait(Strand strand, int site) {
        boolean holds = strand.scopes.tellOf(strand, this, site);
        if (holds) {
            Steps.approach(strand, this, site);
            noteRelease(strand, site);
            lock(strand, LockStep.BEGIN_WAIT, site);
        }
        return holds;
    }

    public void endWait(Strand strand, int site) {
        handOverRelease(strand);
        lock(strand, LockStep.END_WAIT, site);
    }

    /** Does {@code op} to one of the object's 64 signals. */
    public void signal(Strand strand, Op op, int signal, int site) {
        boolean matters = op == Op.SIGNAL || op == Op.FORK ? strand.leavesSignals() : key != null;
        if (matters && !isIgnored()) {
            strand.signal(op, address(strand) + signal, site);
            Reference.reachabilityFence(this);
        }
    }

    /** Whether all that was signalled here is dead. */
    boolean isIdle(Strand strand) {
        return key == null || key.isIdle(strand);
    }
}

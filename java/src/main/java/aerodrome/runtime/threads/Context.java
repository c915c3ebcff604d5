package aerodrome.runtime.threads;

import static aerodrome.runtime.support.Memory.UNSAFE;

import aerodrome.runtime.LockStep;
import aerodrome.runtime.Native;
import aerodrome.runtime.Op;
import aerodrome.runtime.Rewriting;
import aerodrome.runtime.Session;
import aerodrome.runtime.coroutines.Coroutine;
import aerodrome.runtime.coroutines.Mount;
import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.hunt.Calls;
import aerodrome.runtime.marks.Filter;
import aerodrome.runtime.marks.MarkedElements;
import aerodrome.runtime.marks.RecentShadows;
import aerodrome.runtime.marks.Watermarks;
import aerodrome.runtime.model.Attempts;
import aerodrome.runtime.support.Memory;
import java.lang.ref.WeakReference;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/** One Java thread, platform or virtual, or one coroutine, as the monitor knows it. Only what runs it changes it. */
public final class Context {
    public static final int TIME_BITS = 40;
    private static final long UNREACHED = -1;
    private static final long SINCE = Memory.offset(Context.class, "since");
    /** A prime, so that a loop does not always try at the same access. */
    private static final int UNSHARE_EVERY = 1021;

    /** The thread that is running it; 0 while none is. */
    long threadId;
    /** Empty for a coroutine. */
    final WeakReference<Thread> thread;
    public final Scopes scopes = new Scopes();
    public final RecentShadows recent = new RecentShadows();
    public MarkedElements marked = MarkedElements.NONE;
    /** The site of the latest loop that has entered those. */
    public int loop;
    public final IteratedMaps iterated = new IteratedMaps();
    public final Attempts attempts = new Attempts();
    /** Its place among the threads that the monitor is following. It goes to another thread later. */
    public final int slot;
    public final long number;
    public final long handle;
    private final long floorAddress;
    private final long stampAddress;

    /** Whether an open transaction reaches this thread, its own included. If not, its accesses leave no marks. */
    public boolean recording;
    /** The thread may add to the private marks that it made from this epoch on. Earlier ones are closed for good. */
    private long since = Long.MAX_VALUE;
    public long epoch;
    /** The label of the outermost region, or 0. */
    public short region;
    /** While this is not 0, nothing that the thread does is reported, as when we run the program's code ourselves. */
    public int muted;
    /** How many {@link Scopes} the thread is in. A method restores it as it ends, by a store: a call could overflow. */
    public int level;
    public int gatesHeld;
    /** The gate of the volatile field that is being accessed, and who held it before. */
    public Gate gate;
    public int previousHolder;
    /** The thread has let go of a lock or done an atomic operation, and not come to a place to pause since. */
    public boolean exposed;
    /** Outside regions a thread pauses only once, to wait for a victim. */
    private boolean heldBack;
    /** A buffer that a call into the JDK is reading piecemeal, and the site of that call. */
    public Object source;
    public int sourceSite;

    // These are for coroutines. See {@link Mount}.
    /** The own context of the thread that runs this one. */
    public Context carrier = this;
    /** For a thread's own context, the one that the thread is running. */
    Context running = this;
    public Coroutine coroutine;
    /** What must be done before the thread turns to another coroutine, or null. */
    public Runnable beforeSwitch;

    // These are for hunts. {@link Calls} keeps the first three.
    /** How many instrumented methods are running. Each restores it as it ends, as it does the level. */
    public int depth;
    public int[] calls = Session.HUNTS ? new int[32] : null;
    /** How many of them the monitor takes to be running. */
    public int toldDepth;
    /** The thread is inside an operation, the monitor wants its values, and it has written. */
    public boolean operating;
    public boolean wantsValues;
    public boolean wrote;
    /** The site of the latest access if its values are wanted, or else 0; and whether it was a write. */
    public int awaitedSite;
    public boolean awaitedWrite;
    /** The access to a volatile field that holds {@link #gate} is an operation of its own. */
    public boolean gateEndsOperation;

    private final Filter filter = new Filter();
    private int untilUnsharing;
    private final Watermarks watermarks = new Watermarks();

    /** A {@code handle} of 0 makes a context that is muted for good. */
    public Context(Thread thread, long handle) {
        this.thread = new WeakReference<>(thread);
        this.handle = handle;
        muted = handle == 0 ? 1 : 0;
        slot = handle == 0 ? -1 : (int) (UNSAFE.getLong(handle + Native.EPOCH) >>> TIME_BITS);
        number = handle == 0 ? -1 : UNSAFE.getLong(handle + Native.NUMBER);
        floorAddress = handle == 0 ? 0 : UNSAFE.getLong(handle + Native.FLOOR_ADDRESS);
        stampAddress = handle == 0 ? 0 : UNSAFE.getLong(handle + Native.STAMP_ADDRESS);
        if (handle != 0) {
            refresh();
        }
    }

    /** Catches up with the monitor. Only a call on this thread can make it start recording. */
    @ForceInline
    public void refresh() {
        long now = UNSAFE.getLong(handle + Native.EPOCH);
        if (now != epoch) {
            marked.clear();
        }
        epoch = now;
        region = (short) UNSAFE.getLong(handle + Native.REGION);
        long began = UNSAFE.getLong(handle + Native.BEGAN);
        recording = began != 0 || floor() != UNREACHED;
        UNSAFE.putLongRelease(this, SINCE, began != 0 ? began : recording ? epoch : epoch + 1);
    }

    @ForceInline
    private long floor() {
        return UNSAFE.getLongAcquire(null, floorAddress);
    }

    /**
     * Comes before any event: closes overdue scopes, and stops recording if the transactions that reached the thread
     * have ended. False if the thread is muted.
     */
    @ForceInline
    public boolean prepare() {
        scopes.catchUp(this);
        if (recording && region == 0 && muted == 0 && floor() == UNREACHED) {
            refresh();
        }
        return muted == 0;
    }

    @ForceInline
    public boolean owns(long summary) {
        return summary >= since && summary <= epoch;
    }

    /** Earlier epochs of this slot are closed: the thread will add no mark under them. */
    private long closedBefore() {
        return UNSAFE.getLongAcquire(this, SINCE);
    }

    /** Earlier epochs of this slot are dead for good: they are closed, and no open transaction reaches them. */
    @ForceInline
    private long deadBefore() {
        // The floor comes down before the thread moves on, so it must be read second.
        long closed = closedBefore();
        long floor = floor();
        return floor == UNREACHED ? closed : Math.min(closed, (long) slot << TIME_BITS | floor);
    }

    @ForceInline
    private boolean isOwn(long epoch) {
        return epoch >>> TIME_BITS == slot;
    }

    /** Whether an epoch is known to be dead without a look at another thread. */
    @ForceInline
    public boolean knowsDead(long epoch) {
        return isOwn(epoch) ? epoch < deadBefore() : watermarks.showDead(epoch);
    }

    public boolean seesDead(long epoch) {
        if (!isOwn(epoch) && !watermarks.showDead(epoch)) {
            watermarks.noteDeadBefore(Contexts.makerOf(epoch).deadBefore());
        }
        return knowsDead(epoch);
    }

    /**
     * Whether a conflict with an epoch can tell the monitor nothing: whatever reaches that reaches this thread too.
     * Another thread's is then closed.
     */
    @ForceInline
    public boolean isSubsumed(long epoch) {
        return watermarks.showSubsumed(epoch) || isOwn(epoch) || hasBecomeSubsumed(epoch);
    }

    @DontInline
    private boolean hasBecomeSubsumed(long epoch) {
        if (!seesDead(epoch) && floor() != UNREACHED) {
            long closed = Contexts.makerOf(epoch).closedBefore();
            if (epoch < closed) {
                watermarks.noteSubsumedBefore(Math.min(closed, Native.subsumedBefore(handle, epoch)));
            }
        }
        return watermarks.showSubsumed(epoch);
    }

    /** Whether an epoch that is subsumed, and closed, is known to be dead. */
    @ForceInline
    public boolean outlived(long epoch) {
        return floor() == UNREACHED || knowsDead(epoch);
    }

    /** What tells the thread's outermost region from its earlier ones; 0 if it is in none. */
    public long transaction() {
        return region == 0 ? 0 : since;
    }

    public boolean isMuted() {
        return muted != 0;
    }

    public boolean isRecording() {
        return recording;
    }

    /** Whether its forks and signals matter. In a hunt it records only within steps, but these always do. */
    public boolean leavesSignals() {
        return recording || Session.HUNTS;
    }

    /** The slots of a shared line whose access the monitor was told of, and need not be told of again yet. */
    @ForceInline
    public long told(long address, boolean write) {
        long slots = filter.covered(address, UNSAFE.getLongAcquire(null, stampAddress), write);
        return slots != 0 && hasLiveMarks() ? slots : 0;
    }

    /** Others overwrite a dead mark without changing the stamp, so nothing that depends on that holds without this. */
    @ForceInline
    private boolean hasLiveMarks() {
        return region != 0 || floor() != UNREACHED;
    }

    /** It grows when another thread conflicts with a mark of this one's, and when a transaction begins or ends. */
    @ForceInline
    public long version() {
        return UNSAFE.getLongAcquire(null, stampAddress) + since;
    }

    /** Whether that is still {@code version}, and the thread's marks are live. */
    @ForceInline
    public boolean isStillAt(long version) {
        return version() == version && hasLiveMarks();
    }

    @DontInline
    public void access(long address, int first, int count, boolean write, int site) {
        long stamp = UNSAFE.getLongAcquire(null, stampAddress);
        boolean wasRecording = recording;
        Native.access(handle, (write ? Op.WRITE : Op.READ).ordinal(), address + first, count, site);
        refresh();
        if (wasRecording && recording && !Session.WANTS_EVERY_EVENT) {
            filter.remember(address, stamp, -1L >>> -count << first, write);
        }
    }

    /** The same, in a hunt. */
    public void touch(long address, int count, boolean write, int site) {
        awaitedSite = Native.touch(handle, write, address, count, site) ? site : 0;
        awaitedWrite = write;
        wrote |= write;
        refresh();
    }

    /** True now and then, and sooner if the access has a high {@code cost}: a shared line may be private again. */
    public boolean isTimeToUnshare(int cost) {
        if (Session.WANTS_EVERY_EVENT || (untilUnsharing -= cost) > 0) {
            return false;
        }
        untilUnsharing += UNSHARE_EVERY;
        return true;
    }

    @DontInline
    void signal(Op op, long address, int site) {
        Native.access(handle, op.ordinal(), address, 1, site);
        refresh();
    }

    @DontInline
    void lock(LockStep step, long address, int site) {
        tellLock(step, address, site);
        refresh();
    }

    // If one of these three throws, the monitor has not heard. Otherwise a refresh must follow.

    void tellLock(LockStep step, long address, int site) {
        Native.lock(handle, step.ordinal(), address, site);
        exposed = step == LockStep.RELEASE || step == LockStep.DOWNGRADE;
    }

    void tellBegin(int label, int site) {
        Native.begin(handle, label, site);
    }

    void tellEnd(int site) {
        Native.end(handle, site);
    }

    /**
     * The thread is about to take a lock or do an atomic operation. Under {@code provoke=1} this may pause it. The
     * {@code subject} is the guard or shadow that it will use, or null.
     */
    @ForceInline
    public void provoke(Object subject, int site) {
        if (Session.PROVOKES && (region != 0 || !heldBack) && muted == 0 && gatesHeld == 0) {
            Native.provoke(handle, System.identityHashCode(subject), site, exposed);
            exposed = region != 0;
            if (region == 0) {
                heldBack = true;
                Rewriting.awaitEnd();
            }
        }
    }

    /** The thread is about to be a victim itself, so it should wait for none. */
    public void goFirst() {
        heldBack = true;
    }

    public void adopt(Op op, long address, long slots, long epoch, int site, int region) {
        Native.adopt(handle, op.ordinal(), address, slots, epoch, site, region);
    }

    /** Whether every mark on the line at {@code address} is dead. Never, if the monitor wants every event. */
    public boolean isIdle(long address) {
        return !Session.WANTS_EVERY_EVENT && Native.isIdle(handle, address);
    }

    /** Whether each is subsumed. */
    public boolean isLineSubsumed(long address) {
        return Native.isSubsumed(handle, address);
    }

    /** The slots of that line that have a live write. */
    public long liveWrites(long address) {
        return Native.liveWrites(handle, address);
    }

    public void withdraw(long address, boolean writesToo) {
        Native.withdraw(handle, address, writesToo);
        refresh();
    }

    public void forget(long address) {
        filter.forget(address);
        Native.forget(handle, address);
        refresh();
    }

    /** The thread is over. Whoever joins it looks at {@code address}. */
    public void exit(long address) {
        muted++;
        recording = false;
        level = toldDepth = 0;
        Accesses.done(this);
        scopes.clear();
        Native.exit(handle, address);
        UNSAFE.putLongRelease(this, SINCE, epoch + 1);
    }
}

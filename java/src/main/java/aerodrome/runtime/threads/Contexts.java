package aerodrome.runtime.threads;

import aerodrome.runtime.Native;
import aerodrome.runtime.Op;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.support.SpinLock;
import java.util.Arrays;
import jdk.internal.vm.annotation.DontInline;

/**
 * Finds the {@link Context} of a thread. A {@code ThreadLocal} is slower, and some pools erase theirs between tasks.
 */
public final class Contexts {
    private static final long THREAD_ID = Memory.offset(Thread.class, "tid");
    private static final int CACHED = 1 << 12;
    private static final Context[] BY_ID = new Context[CACHED];
    private static final SpinLock LOCK = new SpinLock();
    /** The latest thread in each of the monitor's slots. */
    private static volatile Context[] bySlot = new Context[64];
    private static volatile String[] names = new String[64];

    private Contexts() {}

    public static Context current() {
        Thread thread = Thread.currentThread();
        long id = Memory.number(thread, THREAD_ID);
        Context cached = BY_ID[(int) id & CACHED - 1];
        return cached != null && cached.threadId == id ? cached : findOrMake(thread, id);
    }

    /** The thread's own context, or null if it has not run instrumented code. It blocks on nothing. */
    public static Context find(Thread thread) {
        Guard guard = Guard.find(thread);
        return guard == null ? null : (Context) guard.state();
    }

    /** As {@link #current}, but null if the thread has not run instrumented code. It blocks on nothing. */
    public static Context findCurrent() {
        Context own = find(Thread.currentThread());
        return own == null ? null : own.running;
    }

    @DontInline
    private static Context findOrMake(Thread thread, long id) {
        Guard guard = guardOf(thread);
        Context context = (Context) guard.state();
        if (context == null) {
            context = (Context) guard.initState(new Context(thread, Native.spawn()));
        }
        // If this overflows the stack, the next hook does it again.
        start(context, guard, thread.getName());
        context.running.threadId = id;
        return BY_ID[(int) id & CACHED - 1] = context.running;
    }

    public static Context ofCoroutine(Guard guard) {
        Context context = new Context(null, Native.spawn());
        start(context, guard, "coroutine");
        return context;
    }

    /** The calling thread, whose own context is {@code carrier}, goes on as {@code next}. */
    public static void switchTo(Context carrier, Context next) {
        long id = Memory.number(Thread.currentThread(), THREAD_ID);
        carrier.running.threadId = 0;
        carrier.running = next;
        next.carrier = carrier;
        next.threadId = id;
        BY_ID[(int) id & CACHED - 1] = next;
    }

    private static void start(Context context, Guard guard, String name) {
        if (!context.isMuted() && context.scopes.standIn == 0) {
            enrol(context, name);
            guard.signal(context, Op.START, 0, 0);
            // The key is taken now, because a virtual thread's exit runs on its carrier, which must not wait for one.
            // Its first address is the lock of the thread's object.
            context.scopes.standIn = guard.address(context) + 1;
        }
    }

    static Guard guardOf(Thread thread) {
        return Shadow.findOrMake(thread).guard();
    }

    private static void enrol(Context context, String name) {
        LOCK.lock();
        try {
            int length = context.slot < bySlot.length ? bySlot.length : context.slot * 2;
            Context[] contexts = length == bySlot.length ? bySlot : Arrays.copyOf(bySlot, length);
            names = length == names.length ? names : Arrays.copyOf(names, length);
            names[context.slot] = name;
            contexts[context.slot] = context;
            bySlot = contexts;
        } finally {
            LOCK.held = 0;
        }
    }

    /** No thread has had a slot as high as this. */
    public static int slotLimit() {
        return bySlot.length;
    }

    /** The thread that made {@code epoch}, or a later one in its slot. */
    static Context makerOf(long epoch) {
        return bySlot[(int) (epoch >>> Context.TIME_BITS)];
    }

    static boolean isRunning(int slot) {
        Thread thread = bySlot[slot].carrier.thread.get();
        return thread != null && thread.getState() == Thread.State.RUNNABLE;
    }

    /** The Java name of the thread with this number; empty if it has none, or its slot has gone to another. */
    public static String nameOf(long number) {
        for (Context context : bySlot) {
            if (context != null && context.number == number) {
                Thread thread = context.thread.get();
                return thread != null ? thread.getName() : names[context.slot];
            }
        }
        return "";
    }
}

package aerodrome.runtime;

import java.util.Arrays;
import jdk.internal.vm.annotation.DontInline;

/** Finds the {@link Strand} of a thread. A {@code ThreadLocal} is slower, and some pools erase theirs between tasks. */
public final class Strands {
    private static final long THREAD_ID = Memory.offset(Thread.class, "tid");
    private static final int CACHED = 1 << 12;
    private static final Strand[] BY_ID = new Strand[CACHED];
    private static final SpinLock LOCK = new SpinLock();
    /** The latest thread in each of the monitor's slots. */
    private static volatile Strand[] bySlot = new Strand[64];
    private static volatile String[] names = new String[64];

    private Strands() {}

    public static Strand current() {
        Thread thread = Thread.currentThread();
        long id = Memory.number(thread, THREAD_ID);
        Strand cached = BY_ID[(int) id & CACHED - 1];
        return cached != null && cached.threadId == id ? cached : findOrMake(thread, id);
    }

    /** The thread's own strand, or null if it has not run instrumented code. It blocks on nothing. */
    static Strand find(Thread thread) {
        Guard guard = Guard.find(thread);
        return guard == null ? null : (Strand) guard.state();
    }

    /** As {@link #current}, but null if the thread has not run instrumented code. It blocks on nothing. */
    static Strand findCurrent() {
        Strand own = find(Thread.currentThread());
        return own == null ? null : own.running;
    }

    @DontInline
    private static Strand findOrMake(Thread thread, long id) {
        Guard guard = guardOf(thread);
        Strand strand = (Strand) guard.state();
        if (strand == null) {
            strand = (Strand) guard.initState(new Strand(thread, Native.spawn()));
        }
        // If this overflows the stack, the next hook does it again.
        start(strand, guard, thread.getName());
        strand.running.threadId = id;
        return BY_ID[(int) id & CACHED - 1] = strand.running;
    }

    static Strand ofCoroutine(Guard guard) {
        Strand strand = new Strand(null, Native.spawn());
        start(strand, guard, "coroutine");
        return strand;
    }

    /** The calling thread, whose own strand is {@code carrier}, goes on as {@code next}. */
    static void switchTo(Strand carrier, Strand next) {
        long id = Memory.number(Thread.currentThread(), THREAD_ID);
        carrier.running.threadId = 0;
        carrier.running = next;
        next.carrier = carrier;
        next.threadId = id;
        BY_ID[(int) id & CACHED - 1] = next;
    }

    private static void start(Strand strand, Guard guard, String name) {
        if (!strand.isMuted() && strand.scopes.standIn == 0) {
            enrol(strand, name);
            guard.signal(strand, Op.START, 0, 0);
            // The key is taken now, because a virtual thread's exit runs on its carrier, which must not wait for one.
            // Its first address is the lock of the thread's object.
            strand.scopes.standIn = guard.address(strand) + 1;
        }
    }

    static Guard guardOf(Thread thread) {
        return Shadow.findOrMake(thread).guard();
    }

    private static void enrol(Strand strand, String name) {
        LOCK.lock();
        try {
            int length = strand.slot < bySlot.length ? bySlot.length : strand.slot * 2;
            Strand[] strands = length == bySlot.length ? bySlot : Arrays.copyOf(bySlot, length);
            names = length == names.length ? names : Arrays.copyOf(names, length);
            names[strand.slot] = name;
            strands[strand.slot] = strand;
            bySlot = strands;
        } finally {
            LOCK.held = 0;
        }
    }

    /** No thread has had a slot as high as this. */
    static int slotLimit() {
        return bySlot.length;
    }

    /** The thread that made {@code epoch}, or a later one in its slot. */
    static Strand makerOf(long epoch) {
        return bySlot[(int) (epoch >>> Strand.TIME_BITS)];
    }

    static boolean isRunning(int slot) {
        Thread thread = bySlot[slot].carrier.thread.get();
        return thread != null && thread.getState() == Thread.State.RUNNABLE;
    }

    /** The Java name of the thread with this number; empty if it has none, or its slot has gone to another. */
    static String nameOf(long number) {
        for (Strand strand : bySlot) {
            if (strand != null && strand.number == number) {
                Thread thread = strand.thread.get();
                return thread != null ? thread.getName() : names[strand.slot];
            }
        }
        return "";
    }
}

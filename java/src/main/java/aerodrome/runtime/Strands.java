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

    /** Null if the thread has not run instrumented code. It blocks on nothing. */
    static Strand find(Thread thread) {
        Guard guard = Guard.find(thread);
        return guard == null ? null : (Strand) guard.state();
    }

    @DontInline
    private static Strand findOrMake(Thread thread, long id) {
        Guard guard = guardOf(thread);
        Strand strand = (Strand) guard.state();
        if (strand == null) {
            strand = (Strand) guard.initState(new Strand(thread, id, Native.spawn()));
        }
        // If this overflows the stack, the next hook does it again.
        if (!strand.isMuted() && strand.scopes.standIn == 0) {
            enrol(strand, thread.getName());
            guard.signal(strand, Op.START, 0, 0);
            // The key is taken now, because a virtual thread's exit runs on its carrier, which must not wait for one.
            // Its first address is the lock of the thread's object.
            strand.scopes.standIn = guard.address(strand) + 1;
        }
        return BY_ID[(int) id & CACHED - 1] = strand;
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
        Thread thread = bySlot[slot].thread.get();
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

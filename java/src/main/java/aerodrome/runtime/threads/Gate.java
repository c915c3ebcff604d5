package aerodrome.runtime.threads;

import aerodrome.runtime.Session;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.support.SpinLock;
import java.util.concurrent.atomic.AtomicLong;
import jdk.internal.vm.annotation.DontInline;

/**
 * Lets one thread at a time perform an operation and report it, so that reports come in the order of the operations.
 *
 * <p>An operation may call back into the program, which may then block. So nobody waits here for long: a thread that
 * gives up performs its operation without reporting it. That can hide a violation, never invent one, and is counted.
 */
public class Gate {
    private static final long HOLDER = Memory.offset(Gate.class, "holder");
    /** A hunt may log an episode from inside. */
    private static final long PATIENCE_NANOS = Session.HUNTS ? 2_000_000_000 : 200_000_000;
    /** For a holder that is blocked, or may be waiting at a gate that this thread holds. */
    private static final long SHORT_PATIENCE_NANOS = PATIENCE_NANOS / (Session.HUNTS ? 20 : 100);
    private static final AtomicLong MISSED = new AtomicLong();

    /** What {@link #enter} returns when it gives up. */
    public static final int SHUT = -1;

    /** The epoch's slot of the thread inside, plus one; 0 if there is none. */
    public volatile int holder;
    /** Someone has given up on the present holder, so others need not try. */
    private boolean stalled;

    Gate() {}

    /** How many operations have gone unreported. */
    public static long missed() {
        return MISSED.get();
    }

    /**
     * Returns {@link #SHUT}, or the previous holder. To leave, the caller stores that in {@link #holder} and counts
     * {@link Context#gatesHeld} down. Unlike a call, those cannot overflow the stack.
     */
    public final int enter(Context context) {
        int ticket = context.slot + 1;
        int previous = holder == ticket ? ticket : 0;
        if (previous == 0) {
            if (!Memory.UNSAFE.compareAndSetInt(this, HOLDER, 0, ticket) && !await(context, ticket)) {
                MISSED.incrementAndGet();
                return SHUT;
            }
            stalled = false;
        }
        context.gatesHeld++;
        return previous;
    }

    @DontInline
    private boolean await(Context context, int ticket) {
        long since = 0;
        long blockedSince = 0;
        for (int attempt = 0, seen = 0; ; attempt++) {
            int before = seen;
            seen = holder;
            // Each holder gets its own time.
            since = seen == before ? since : 0;
            if (seen == 0) {
                if (Memory.UNSAFE.compareAndSetInt(this, HOLDER, 0, ticket)) {
                    return true;
                }
            } else if (stalled) {
                return false;
            } else if (attempt >= Long.SIZE) {
                long now = System.nanoTime();
                blockedSince =
                        since == 0 || (context.gatesHeld == 0 && Contexts.isRunning(seen - 1)) ? now : blockedSince;
                since = since == 0 ? now : since;
                boolean impatient = now - since > PATIENCE_NANOS || now - blockedSince > SHORT_PATIENCE_NANOS;
                // The time may have gone by with this thread off the processor, and the holder long gone.
                if (impatient && holder == seen) {
                    stalled = true;
                    return false;
                }
            }
            SpinLock.backOff(attempt);
        }
    }
}

package aerodrome.runtime.support;

import aerodrome.runtime.Native;
import jdk.internal.vm.annotation.DontInline;

/**
 * Guards a few instructions of our own. A monitor would not do: its next owner may be a virtual thread that waits for a
 * carrier, while every carrier waits for the monitor.
 */
public final class SpinLock {
    private static final long HELD = Memory.offset(SpinLock.class, "held");

    /** The holder stores 0 to unlock. Unlike a call, that cannot overflow the stack. */
    public volatile int held;

    public void lock() {
        for (int attempt = 0; held != 0 || !Memory.UNSAFE.compareAndSetInt(this, HELD, 0, 1); attempt++) {
            backOff(attempt);
        }
    }

    /** Waits a moment, without leaving the carrier of a virtual thread. */
    @DontInline
    public static void backOff(int attempt) {
        if (attempt >>> 6 == 0) {
            Thread.onSpinWait();
        } else {
            Native.backOff(attempt);
        }
    }
}

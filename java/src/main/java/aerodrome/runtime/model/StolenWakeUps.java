package aerodrome.runtime.model;

import aerodrome.runtime.hunt.Steps;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.threads.Guard;
import java.util.concurrent.locks.AbstractQueuedLongSynchronizer;
import java.util.concurrent.locks.AbstractQueuedSynchronizer;

/** Lets a hunt put another thread between a condition's signal and the woken thread's hold of the lock. */
final class StolenWakeUps {
    private static final long STATE = Memory.offset(AbstractQueuedSynchronizer.class, "state");
    private static final long LONG_STATE = Memory.offset(AbstractQueuedLongSynchronizer.class, "state");

    private StolenWakeUps() {}

    /** The thread is back from a wait, with {@code lock}. It lets go and locks again just as the wait did. */
    static void allow(Object lock, Guard guard, Call call) {
        if (!Steps.yieldsAfterWait(call.context) || lock.getClass().getClassLoader() != null) {
            return;
        }
        long holds = release(lock);
        try {
            Steps.approach(call.context, guard, call.site);
        } finally {
            if (lock instanceof AbstractQueuedSynchronizer sync) {
                sync.acquire((int) holds);
            } else {
                ((AbstractQueuedLongSynchronizer) lock).acquire(holds);
            }
        }
    }

    /** Lets go of every hold, and returns the state that stands for them. */
    private static long release(Object lock) {
        if (lock instanceof AbstractQueuedSynchronizer sync) {
            int holds = Memory.integer(sync, STATE);
            sync.release(holds);
            return holds;
        }
        long holds = Memory.number(lock, LONG_STATE);
        ((AbstractQueuedLongSynchronizer) lock).release(holds);
        return holds;
    }
}

package aerodrome.runtime;

/** What a thread does to a lock. {@code src/front/jvm/events.rs} has the same order. */
public enum LockStep {
    ACQUIRE,
    ACQUIRE_SHARED,
    /** Nothing, unless the thread was seen to take the lock. So too for the steps of a wait. */
    RELEASE,
    /** Releasing a lock that another thread may have taken. */
    HAND_OVER,
    /** Releasing the last exclusive hold, so that any others are shared. */
    DOWNGRADE,
    BEGIN_WAIT,
    END_WAIT
}

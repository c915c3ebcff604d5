package aerodrome.runtime;

/** What is done to a variable, a signal, a lock or a thread, in the order of {@code src/front/jvm/events.rs}. */
public enum Op {
    READ,
    WRITE,
    SIGNAL,
    AWAIT,
    FORK,
    START,
    JOIN,
    RELEASE
}

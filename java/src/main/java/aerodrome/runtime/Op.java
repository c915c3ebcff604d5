package aerodrome.runtime;

/** What a thread does to a variable, a signal, a lock or a thread. {@code src/front/jvm/events.rs} has the same order. */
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

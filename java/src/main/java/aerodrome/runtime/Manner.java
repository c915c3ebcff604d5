package aerodrome.runtime;

/** How an operation treats its variable, in the order of {@code src/front/jvm/hunt.rs}. */
public enum Manner {
    /** Only reads, or overwrites without looking. */
    PLAIN,
    /** Reads and writes as one. */
    UPDATE,
    /** Writes only if a check of its own holds. */
    CONDITIONAL,
    THREW
}

package aerodrome.runtime;

/** The Rust monitor, as {@code src/front/jvm} exports it. A {@code thread} is what {@link #spawn} returned. */
public final class Native {
    // The words that a thread's address points at. Each call on the thread brings them up to date.
    public static final int EPOCH = 0;
    public static final int BEGAN = 8;
    public static final int REGION = 16;
    public static final int NUMBER = 24;
    public static final int FLOOR_ADDRESS = 32;
    public static final int STAMP_ADDRESS = 40;

    private Native() {}

    /** Starts the monitor. Returns what is wrong with the options, or null. */
    public static native String start(String options);

    public static native boolean provokes();

    public static native boolean hunts();

    static native boolean wantsEveryEvent();

    static native boolean ignoresAny();

    /** Whether outermost critical sections are regions. */
    static native boolean infersRegions();

    /** Whether a suppression takes the variable or lock with this name out of checking. */
    public static native boolean ignores(String name);

    /** Whether {@code include=} and {@code exclude=} choose this class. */
    public static native boolean instruments(String type, boolean byDefault);

    public static native boolean namesRegions();

    /** Whether the options make this method atomic. A catch-all pattern does not reach the body of a thread. */
    public static native boolean isAtomic(String method, boolean threadBody);

    /** Lets the JIT compile methods of any length. False if this JVM does not allow it. */
    public static native boolean compileHugeMethods();

    /** Writes a warning, once. */
    public static native void warn(String message);

    /** Writes the closing summary. Returns the exit status that violations call for, or 0. */
    static native int shutDown();

    public static native void backOff(int attempt);

    public static native int label(String region);

    /** A new thread, or 0 if checking has stopped. */
    public static native long spawn();

    public static native void exit(long thread, long key);

    public static native void begin(long thread, int label, int site);

    public static native void end(long thread, int site);

    public static native void access(long thread, int op, long key, int count, int site);

    public static native void lock(long thread, int step, long key, int site);

    public static native void provoke(long thread, int object, int site, boolean exposed);

    /** Hands over marks that were left in {@code epoch}, perhaps by another thread, on the line at {@code key}. */
    public static native void adopt(long thread, int op, long key, long slots, long epoch, int site, int region);

    /** Whether every mark on the line at {@code key} is dead. */
    public static native boolean isIdle(long thread, long key);

    /** Whether every mark there is subsumed for the thread. */
    public static native boolean isSubsumed(long thread, long key);

    public static native long liveWrites(long thread, long key);

    /** Earlier epochs of the other thread that made {@code epoch} are subsumed for this one. */
    public static native long subsumedBefore(long thread, long epoch);

    /** The open transaction's reads of the variable at {@code key}, and perhaps its writes, are to start no cycle. */
    public static native void withdraw(long thread, long key, boolean writesToo);

    public static native void forget(long thread, long key);

    // The rest is for hunts. What returns a boolean says whether values are wanted, unless its name says otherwise.

    /** The stack is the first {@code callers} of {@code calls}, of which some are {@code unchanged}, and the site. */
    public static native void approach(long thread, long key, int[] calls, int unchanged, int callers, int site);

    public static native void leaveCalls(long thread, int remaining);

    public static native boolean beginOperation(long thread, long key);

    public static native void endOperation(long thread, int manner);

    public static native boolean touch(long thread, boolean write, long key, int count, int site);

    public static native void noteValues(long thread, int known, long before, long after);

    public static native boolean yieldsAfterWait(long thread);
}

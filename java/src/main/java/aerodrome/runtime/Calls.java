package aerodrome.runtime;

import java.util.Arrays;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * The hooks that keep a thread's shadow stack in a hunt: for each running method, the site of the call that it is in.
 *
 * <p>A method ends its frame by a store to {@link Strand#depth}, which cannot overflow the stack. If the hook that
 * follows does, the thread's next hook tells the monitor.
 */
public final class Calls {
    private Calls() {}

    @ForceInline
    public static void enter(Strand strand) {
        left(strand);
        if (strand.depth + 1 == strand.calls.length) {
            grow(strand);
        }
        strand.depth++;
    }

    @DontInline
    private static void grow(Strand strand) {
        strand.calls = Arrays.copyOf(strand.calls, strand.calls.length * 2);
    }

    /** Before each call by the method that was entered at {@code depth}. */
    @ForceInline
    public static void calling(int depth, Strand strand, int site) {
        strand.calls[depth] = site;
    }

    /** On every way out of a method, once it has restored {@link Strand#depth}. */
    @ForceInline
    public static void left(Strand strand) {
        if (strand.depth < strand.toldDepth) {
            tellOfExit(strand);
        }
    }

    @DontInline
    private static void tellOfExit(Strand strand) {
        if (!strand.isMuted()) {
            Native.leaveCalls(strand.handle, strand.depth);
            strand.toldDepth = strand.depth;
            strand.refresh();
        }
    }

    /** Gives the monitor the stack of a step. It has the outer frames already, if they have not moved. */
    static void tellOfStep(Strand strand, long object, int site) {
        left(strand);
        int unchanged = Math.max(strand.toldDepth - 1, 0);
        Native.approach(strand.handle, object, strand.calls, unchanged, Math.max(strand.depth - 1, 0), site);
        strand.toldDepth = strand.depth;
        strand.refresh();
    }
}

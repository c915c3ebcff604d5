package aerodrome.runtime.hunt;

import aerodrome.runtime.Native;
import aerodrome.runtime.threads.Context;
import java.util.Arrays;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * The hooks that keep a thread's shadow stack in a hunt: for each running method, the site of the call that it is in.
 *
 * <p>A method ends its frame by a store to {@link Context#depth}, which cannot overflow the stack. If the hook that
 * follows does, the thread's next hook tells the monitor.
 */
public final class Calls {
    private Calls() {}

    @ForceInline
    public static void enter(Context context) {
        left(context);
        if (context.depth + 1 == context.calls.length) {
            grow(context);
        }
        context.depth++;
    }

    @DontInline
    private static void grow(Context context) {
        context.calls = Arrays.copyOf(context.calls, context.calls.length * 2);
    }

    /** Before each call by the method that was entered at {@code depth}. */
    @ForceInline
    public static void calling(int depth, Context context, int site) {
        context.calls[depth] = site;
    }

    /** On every way out of a method, once it has restored {@link Context#depth}. */
    @ForceInline
    public static void left(Context context) {
        if (context.depth < context.toldDepth) {
            tellOfExit(context);
        }
    }

    @DontInline
    private static void tellOfExit(Context context) {
        if (!context.isMuted()) {
            Native.leaveCalls(context.handle, context.depth);
            context.toldDepth = context.depth;
            context.refresh();
        }
    }

    /** Gives the monitor the stack of a step. It has the outer frames already, if they have not moved. */
    static void tellOfStep(Context context, long object, int site) {
        left(context);
        int unchanged = Math.max(context.toldDepth - 1, 0);
        Native.approach(context.handle, object, context.calls, unchanged, Math.max(context.depth - 1, 0), site);
        context.toldDepth = context.depth;
        context.refresh();
    }
}

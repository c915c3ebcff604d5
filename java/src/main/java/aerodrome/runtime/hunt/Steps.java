package aerodrome.runtime.hunt;

import aerodrome.runtime.Manner;
import aerodrome.runtime.Native;
import aerodrome.runtime.Session;
import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.marks.Line;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Guard;
import jdk.internal.vm.annotation.DontInline;

/**
 * Tells a hunt of a thread's steps: its holds of locks, and its operations on volatile fields and concurrent objects.
 * What the program does inside an operation, as in a function given to {@code compute}, is part of that operation.
 */
public final class Steps {
    private Steps() {}

    /** Before taking the lock of {@code guard}, or waiting on it. The thread may be paused. */
    public static void approach(Context context, Guard guard, int site) {
        if (Session.HUNTS && mayPause(context) && !guard.isIgnored()) {
            Calls.tellOfStep(context, guard.address(context), site);
        }
    }

    /** Before an operation on a slot of {@code shadow}, and before its gate. The thread may be paused. */
    public static void approach(Context context, Shadow shadow, int slot, int site) {
        if (Session.HUNTS && mayPause(context)) {
            Calls.tellOfStep(context, address(context, shadow, slot), site);
        }
    }

    private static boolean mayPause(Context context) {
        return context.gatesHeld == 0 && !context.operating && !context.isMuted();
    }

    private static long address(Context context, Shadow shadow, int slot) {
        int existing = shadow.has(slot) ? slot : 0;
        return shadow.makeLine(existing).keyInHunt(context, shadow, existing).address + existing % Line.SLOTS;
    }

    /**
     * Begins an operation, unless the thread is inside one. If this returns true, the caller must clear
     * {@link Context#operating} and then call {@link #end}.
     */
    @DontInline
    public static boolean begin(Context context, Shadow shadow, int slot) {
        if (context.operating) {
            return false;
        }
        context.wantsValues = Native.beginOperation(context.handle, address(context, shadow, slot));
        context.refresh();
        context.operating = true;
        return true;
    }

    /** If this overflows the stack, the operation ends at the thread's next step. */
    @DontInline
    public static void end(Context context, Manner manner) {
        Native.endOperation(context.handle, manner.ordinal());
        context.refresh();
    }

    /** A whole operation that reads or writes slot 0, for a thread that keeps others from the object. */
    public static void access(Context context, Shadow shadow, Manner manner, int site) {
        boolean outermost = begin(context, shadow, 0);
        try {
            Accesses.report(context, shadow, 0, manner != Manner.PLAIN, site);
        } finally {
            if (outermost) {
                context.operating = false;
                end(context, manner);
            }
        }
    }

    /** Whether a thread that is back from a wait should let go of the lock again, so that another can take it first. */
    public static boolean yieldsAfterWait(Context context) {
        return Session.HUNTS && mayPause(context) && Native.yieldsAfterWait(context.handle);
    }
}

package aerodrome.runtime;

import jdk.internal.vm.annotation.DontInline;

/**
 * Tells a hunt of a thread's steps: its holds of locks, and its operations on volatile fields and concurrent objects.
 * What the program does inside an operation, as in a function given to {@code compute}, is part of that operation.
 */
public final class Steps {
    private Steps() {}

    /** Before taking the lock of {@code guard}, or waiting on it. The thread may be paused. */
    public static void approach(Strand strand, Guard guard, int site) {
        if (Session.HUNTS && mayPause(strand) && !guard.isIgnored()) {
            Calls.tellOfStep(strand, guard.address(strand), site);
        }
    }

    /** Before an operation on a slot of {@code shadow}, and before its gate. The thread may be paused. */
    public static void approach(Strand strand, Shadow shadow, int slot, int site) {
        if (Session.HUNTS && mayPause(strand)) {
            Calls.tellOfStep(strand, address(strand, shadow, slot), site);
        }
    }

    private static boolean mayPause(Strand strand) {
        return strand.gatesHeld == 0 && !strand.operating && !strand.isMuted();
    }

    private static long address(Strand strand, Shadow shadow, int slot) {
        int existing = shadow.has(slot) ? slot : 0;
        return shadow.makeLine(existing).keyInHunt(strand, shadow, existing).address + existing % Line.SLOTS;
    }

    /**
     * Begins an operation, unless the thread is inside one. If this returns true, the caller must clear
     * {@link Strand#operating} and then call {@link #end}.
     */
    @DontInline
    public static boolean begin(Strand strand, Shadow shadow, int slot) {
        if (strand.operating) {
            return false;
        }
        strand.wantsValues = Native.beginOperation(strand.handle, address(strand, shadow, slot));
        strand.refresh();
        strand.operating = true;
        return true;
    }

    /** If this overflows the stack, the operation ends at the thread's next step. */
    @DontInline
    public static void end(Strand strand, Manner manner) {
        Native.endOperation(strand.handle, manner.ordinal());
        strand.refresh();
    }

    /** A whole operation that reads or writes slot 0, for a thread that keeps others from the object. */
    public static void access(Strand strand, Shadow shadow, Manner manner, int site) {
        boolean outermost = begin(strand, shadow, 0);
        try {
            Accesses.report(strand, shadow, 0, manner != Manner.PLAIN, site);
        } finally {
            if (outermost) {
                strand.operating = false;
                end(strand, manner);
            }
        }
    }

    /** Whether a thread that is back from a wait should let go of the lock again, so that another can take it first. */
    public static boolean yieldsAfterWait(Strand strand) {
        return Session.HUNTS && mayPause(strand) && Native.yieldsAfterWait(strand.handle);
    }
}

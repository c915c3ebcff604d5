package aerodrome.runtime;

import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * The hooks for fields. Each comes before its instruction, unless it says otherwise, and leaves it
 * to the instruction to throw. For a static field the object is the strand, or anything else but null.
 */
public final class Accesses {
    private Accesses() {}

    // These two share no body, so that each is too long for C1 to copy into every caller. C2 still does, where it pays.
    public static void read(Object object, Strand strand, int site) {
        if (object != null) {
            Variable variable = Site.at(site).variable(strand);
            Shadow shadow = variable.find(object);
            if (shadow == null ? strand.recording : !isRedundant(strand, shadow, variable.slot(), false)) {
                report(strand, variable, object, false, site);
            }
        }
    }

    public static void write(Object object, Strand strand, int site) {
        if (object != null) {
            Variable variable = Site.at(site).variable(strand);
            Shadow shadow = variable.find(object);
            if (shadow == null ? strand.recording : !isRedundant(strand, shadow, variable.slot(), true)) {
                report(strand, variable, object, true, site);
            }
        }
    }

    @ForceInline
    private static boolean isRedundant(Strand strand, Shadow shadow, int slot, boolean write) {
        Line line = shadow.line(slot);
        return line == null ? !strand.recording : line.isRedundant(strand, 1L << slot, write);
    }

    @DontInline
    static void report(Strand strand, Variable variable, Object object, boolean write, int site) {
        if (variable != Variable.UNTRACKED && strand.prepare()) {
            Shadow shadow = variable.find(object);
            if (shadow != null || strand.recording) {
                reportInline(
                        strand,
                        shadow != null ? shadow : variable.makeFor(object, strand),
                        variable.slot(),
                        write,
                        site);
            }
        }
    }

    /** Reads or writes one slot, for a thread that is not muted. */
    @DontInline
    public static void report(Strand strand, Shadow shadow, int slot, boolean write, int site) {
        reportInline(strand, shadow, slot, write, site);
    }

    @ForceInline
    private static void reportInline(Strand strand, Shadow shadow, int slot, boolean write, int site) {
        Line line = strand.recording ? shadow.makeLine(slot) : shadow.line(slot);
        if (line != null && !line.isKnown(strand, 1L << slot, write)) {
            line.access(strand, shadow, slot, 1, write, site);
        }
    }

    /** Takes back what other threads have done against the region's reads of a slot, and perhaps its writes. */
    public static void withdraw(Strand strand, Shadow shadow, int slot, boolean writesToo) {
        if (strand.region != 0 && shadow.line(slot) != null) {
            shadow.line(slot).withdraw(strand, slot, writesToo);
        }
    }

    /** Whether a read that has just been made is no news. A writer leaves its mark before anyone can see its value. */
    private static boolean wasRedundant(Strand strand, Shadow shadow, int slot) {
        Line line = shadow == null ? null : shadow.line(slot);
        return line == null ? !strand.recording : line.isKnown(strand, 1L << slot, false);
    }

    /** After a volatile read. If this returns true, the read must be made again and followed by {@link #done}. */
    public static boolean mustReread(Object object, Strand strand, int site) {
        Variable variable = Site.at(site).variable(strand);
        Shadow shadow = variable.find(object);
        boolean redundant = shadow == null ? !strand.recording : isRedundant(strand, shadow, variable.slot(), false);
        return (!redundant || Session.HUNTS || (Session.PROVOKES && strand.region != 0))
                && enterGate(strand, variable, object, false, site);
    }

    /** Before a volatile write, which {@link #done} must follow. */
    public static void writeVolatile(Object object, Strand strand, int site) {
        if (object != null) {
            enterGate(strand, Site.at(site).variable(strand), object, true, site);
        }
    }

    @DontInline
    private static boolean enterGate(Strand strand, Variable variable, Object object, boolean write, int site) {
        if (variable == Variable.UNTRACKED || !strand.prepare()) {
            return false;
        }
        // In case the call that followed the previous access overflowed the stack.
        done(strand);
        Shadow shadow = variable.findOrMake(object);
        strand.provoke(shadow, site);
        Steps.approach(strand, shadow, variable.slot(), site);
        // After a pause the value is stale, whatever the marks say.
        if (!write && !Session.PROVOKES && !Session.HUNTS && wasRedundant(strand, shadow, variable.slot())) {
            return false;
        }
        Gate gate = shadow.guard();
        int previous = gate.enter(strand);
        if (previous != Gate.SHUT) {
            try {
                if (Session.HUNTS) {
                    strand.gateEndsOperation = Steps.begin(strand, shadow, variable.slot());
                    // None of the program runs before it ends, so nothing can come inside it.
                    strand.operating &= !strand.gateEndsOperation;
                }
                report(strand, shadow, variable.slot(), write, site);
                strand.previousHolder = previous;
                strand.gate = gate;
            } finally {
                if (strand.gate != gate) {
                    gate.holder = previous;
                    strand.gatesHeld--;
                }
            }
        }
        return true;
    }

    public static void done(Strand strand) {
        Gate gate = strand.gate;
        if (gate == null) {
            return;
        }
        strand.gate = null;
        try {
            if (Session.HUNTS && strand.gateEndsOperation) {
                Steps.end(strand, Manner.PLAIN);
            }
        } finally {
            gate.holder = strand.previousHolder;
            strand.gatesHeld--;
        }
    }
}

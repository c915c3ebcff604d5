package aerodrome.runtime.hooks;

import aerodrome.runtime.Manner;
import aerodrome.runtime.Session;
import aerodrome.runtime.hunt.Steps;
import aerodrome.runtime.marks.Line;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.names.Site;
import aerodrome.runtime.names.Variable;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Gate;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;

/**
 * The hooks for fields. Each comes before its instruction, unless it says otherwise, and leaves it
 * to the instruction to throw. For a static field the object is the context, or anything else but null.
 */
public final class Accesses {
    private Accesses() {}

    // These two share no body, so that each is too long for C1 to copy into every caller. C2 still does, where it pays.
    public static void read(Object object, Context context, int site) {
        if (object != null) {
            Variable variable = Site.at(site).variable(context);
            Shadow shadow = variable.find(object);
            if (shadow == null ? context.recording : !isRedundant(context, shadow, variable.slot(), false)) {
                report(context, variable, object, false, site);
            }
        }
    }

    public static void write(Object object, Context context, int site) {
        if (object != null) {
            Variable variable = Site.at(site).variable(context);
            Shadow shadow = variable.find(object);
            if (shadow == null ? context.recording : !isRedundant(context, shadow, variable.slot(), true)) {
                report(context, variable, object, true, site);
            }
        }
    }

    @ForceInline
    private static boolean isRedundant(Context context, Shadow shadow, int slot, boolean write) {
        Line line = shadow.line(slot);
        return line == null ? !context.recording : line.isRedundant(context, 1L << slot, write);
    }

    @DontInline
    static void report(Context context, Variable variable, Object object, boolean write, int site) {
        if (variable != Variable.UNTRACKED && context.prepare()) {
            Shadow shadow = variable.find(object);
            if (shadow != null || context.recording) {
                reportInline(
                        context,
                        shadow != null ? shadow : variable.makeFor(object, context),
                        variable.slot(),
                        write,
                        site);
            }
        }
    }

    /** Reads or writes one slot, for a thread that is not muted. */
    @DontInline
    public static void report(Context context, Shadow shadow, int slot, boolean write, int site) {
        reportInline(context, shadow, slot, write, site);
    }

    @ForceInline
    private static void reportInline(Context context, Shadow shadow, int slot, boolean write, int site) {
        Line line = context.recording ? shadow.makeLine(slot) : shadow.line(slot);
        if (line != null && !line.isKnown(context, 1L << slot, write)) {
            line.access(context, shadow, slot, 1, write, site);
        }
    }

    /** Takes back what other threads have done against the region's reads of a slot, and perhaps its writes. */
    public static void withdraw(Context context, Shadow shadow, int slot, boolean writesToo) {
        if (context.region != 0 && shadow.line(slot) != null) {
            shadow.line(slot).withdraw(context, slot, writesToo);
        }
    }

    /**
     * Whether a read that has just been made needs no report. A writer leaves its mark before anyone can see its value.
     */
    private static boolean wasRedundant(Context context, Shadow shadow, int slot) {
        Line line = shadow == null ? null : shadow.line(slot);
        return line == null ? !context.recording : line.isKnown(context, 1L << slot, false);
    }

    /** After a volatile read. If this returns true, the read must be made again and followed by {@link #done}. */
    public static boolean mustReread(Object object, Context context, int site) {
        Variable variable = Site.at(site).variable(context);
        Shadow shadow = variable.find(object);
        boolean redundant = shadow == null ? !context.recording : isRedundant(context, shadow, variable.slot(), false);
        return (!redundant || Session.HUNTS || (Session.PROVOKES && context.region != 0))
                && enterGate(context, variable, object, false, site);
    }

    /** Before a volatile write, which {@link #done} must follow. */
    public static void writeVolatile(Object object, Context context, int site) {
        if (object != null) {
            enterGate(context, Site.at(site).variable(context), object, true, site);
        }
    }

    @DontInline
    private static boolean enterGate(Context context, Variable variable, Object object, boolean write, int site) {
        if (variable == Variable.UNTRACKED || !context.prepare()) {
            return false;
        }
        // In case the call that followed the previous access overflowed the stack.
        done(context);
        Shadow shadow = variable.findOrMake(object);
        context.provoke(shadow, site);
        Steps.approach(context, shadow, variable.slot(), site);
        // After a pause the value is stale, whatever the marks say.
        if (!write && !Session.PROVOKES && !Session.HUNTS && wasRedundant(context, shadow, variable.slot())) {
            return false;
        }
        Gate gate = shadow.guard();
        int previous = gate.enter(context);
        if (previous != Gate.SHUT) {
            try {
                if (Session.HUNTS) {
                    context.gateEndsOperation = Steps.begin(context, shadow, variable.slot());
                    // None of the program runs before it ends, so nothing can come inside it.
                    context.operating &= !context.gateEndsOperation;
                }
                report(context, shadow, variable.slot(), write, site);
                context.previousHolder = previous;
                context.gate = gate;
            } finally {
                if (context.gate != gate) {
                    gate.holder = previous;
                    context.gatesHeld--;
                }
            }
        }
        return true;
    }

    public static void done(Context context) {
        Gate gate = context.gate;
        if (gate == null) {
            return;
        }
        context.gate = null;
        try {
            if (Session.HUNTS && context.gateEndsOperation) {
                Steps.end(context, Manner.PLAIN);
            }
        } finally {
            gate.holder = context.previousHolder;
            context.gatesHeld--;
        }
    }
}

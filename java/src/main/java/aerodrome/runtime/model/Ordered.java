package aerodrome.runtime.model;

import aerodrome.runtime.Session;
import aerodrome.runtime.hunt.Steps;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Gate;
import jdk.internal.vm.annotation.ForceInline;
import jdk.internal.vm.annotation.Hidden;

/** A model of objects that threads may use at once. Each call is one step with its report. */
abstract class Ordered<V> extends Model<V> {
    /** What keeps two calls apart, unless they come through a synchronized wrapper, whose mutex does. */
    enum Exclusion {
        /** A gate of ours. */
        GATE,
        /** The monitor that the method takes anyway: that of the object itself. */
        OWN_MONITOR,
        /** The program's own locks: the object is not thread-safe. A gate still guards what the model keeps. */
        NONE
    }

    final Exclusion exclusion;

    Ordered(Exclusion exclusion) {
        this.exclusion = exclusion;
    }

    /** Makes the call and reports it, while no other thread does so on {@code shadow}. */
    abstract Object step(V verb, Call call, Shadow shadow);

    /** The slot of its shadow that a call is about. */
    int slot(Call call) {
        return 0;
    }

    @Override
    final boolean isThreadSafe() {
        return exclusion != Exclusion.NONE;
    }

    /** Whether {@code provoke=1} may pause the thread before this call. */
    boolean isWorthAPause(V verb, Call call, Shadow shadow) {
        return true;
    }

    /** Whether the model makes some reports with the gate but without the monitor, so that all need the gate. */
    boolean usesGateAlone() {
        return false;
    }

    @Hidden
    @Override
    Object perform(V verb, Call call) {
        return performOn(Shadow.findOrMake(call.owner), verb, call);
    }

    @Hidden
    final Object performOn(Shadow shadow, V verb, Call call) {
        if (Session.PROVOKES && isWorthAPause(verb, call, shadow)) {
            call.context.provoke(shadow, call.site);
        }
        approach(shadow, call);
        if (exclusion != Exclusion.OWN_MONITOR && call.mutex == null) {
            return stepInGate(shadow, verb, call);
        }
        synchronized (call.mutex != null ? call.mutex : call.owner) {
            return usesGateAlone() ? stepInGate(shadow, verb, call) : operate(verb, call, shadow);
        }
    }

    /** For a call that may run much of the program: only its report goes through the gate. */
    final void reportAlone(V verb, Object owner, Context context, int site) {
        Shadow shadow = Shadow.findOrMake(owner);
        Call call = new Call(owner, Call.NOTHING, context, site, 'V') {
            @Override
            protected Object proceed() {
                return null;
            }
        };
        approach(shadow, call);
        stepInGate(shadow, verb, call);
    }

    private void approach(Shadow shadow, Call call) {
        if (Session.HUNTS && isThreadSafe()) {
            Steps.approach(call.context, shadow, slot(call), call.site);
        }
    }

    @Hidden
    @ForceInline
    private Object operate(V verb, Call call, Shadow shadow) {
        return Session.HUNTS && isThreadSafe()
                ? Operations.perform(this, verb, call, shadow)
                : step(verb, call, shadow);
    }

    @Hidden
    private Object stepInGate(Shadow shadow, V verb, Call call) {
        Gate gate = shadow.guard();
        int previous = gate.enter(call.context);
        if (previous == Gate.SHUT) {
            return call.proceed();
        }
        try {
            return operate(verb, call, shadow);
        } finally {
            gate.holder = previous;
            call.context.gatesHeld--;
        }
    }
}

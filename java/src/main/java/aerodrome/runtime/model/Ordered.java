package aerodrome.runtime.model;

import aerodrome.runtime.Gate;
import aerodrome.runtime.Memory;
import aerodrome.runtime.Shadow;
import jdk.internal.vm.annotation.Hidden;

/** A model of objects that threads may use at once. Each call is one step with its report. */
abstract class Ordered<V> extends Model<V> {
    /** What keeps two calls apart. */
    enum Exclusion {
        /** A gate of ours. */
        GATE,
        /** The monitor that the method takes anyway: that of the object itself. */
        OWN_MONITOR,
        /** That of the {@code mutex} of a synchronized wrapper. */
        COLLECTION_MUTEX,
        MAP_MUTEX
    }

    private static final long COLLECTION_MUTEX = Memory.offset("java.util.Collections$SynchronizedCollection", "mutex");
    private static final long MAP_MUTEX = Memory.offset("java.util.Collections$SynchronizedMap", "mutex");

    private final Exclusion exclusion;

    Ordered(Exclusion exclusion) {
        this.exclusion = exclusion;
    }

    /** Makes the call and reports it, while no other thread does so on {@code shadow}. */
    abstract Object step(V verb, Call call, Shadow shadow);

    /** Whether the model makes some reports with the gate but without the monitor, so that all need the gate. */
    boolean usesGateAlone() {
        return false;
    }

    @Hidden
    @Override
    Object perform(V verb, Call call) {
        return performOn(Shadow.findOrMake(call.receiver), verb, call);
    }

    @Hidden
    final Object performOn(Shadow shadow, V verb, Call call) {
        call.strand.provoke(call.site);
        if (exclusion == Exclusion.GATE) {
            return stepInGate(shadow, verb, call);
        }
        synchronized (mutex(call.receiver)) {
            return usesGateAlone() ? stepInGate(shadow, verb, call) : step(verb, call, shadow);
        }
    }

    @Hidden
    private Object stepInGate(Shadow shadow, V verb, Call call) {
        Gate gate = shadow.guard();
        int previous = gate.enter(call.strand);
        if (previous == Gate.SHUT) {
            return call.proceed();
        }
        try {
            return step(verb, call, shadow);
        } finally {
            gate.holder = previous;
            call.strand.gatesHeld--;
        }
    }

    private Object mutex(Object receiver) {
        return exclusion == Exclusion.OWN_MONITOR
                ? receiver
                : Memory.reference(receiver, exclusion == Exclusion.MAP_MUTEX ? MAP_MUTEX : COLLECTION_MUTEX);
    }
}

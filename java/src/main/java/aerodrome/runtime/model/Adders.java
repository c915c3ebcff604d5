package aerodrome.runtime.model;

import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.marks.Tally;
import aerodrome.runtime.threads.Guard;
import jdk.internal.vm.annotation.Hidden;

/** Adders and accumulators. Additions commute. */
final class Adders extends Ordered<Adders.Verb> {
    enum Verb {
        ADD,
        SUM,
        RESET
    }

    Adders() {
        super(Exclusion.GATE);
        define(Verb.ADD, "add increment decrement accumulate");
        define(Verb.SUM, "sum get intValue longValue floatValue doubleValue byteValue shortValue toString");
        define(Verb.RESET, "reset sumThenReset getThenReset");
    }

    @Hidden
    @Override
    Object step(Verb verb, Call call, Shadow shadow) {
        Object result = call.proceed();
        Guard guard = shadow.guard();
        Tally tally = (Tally) (guard.state() != null ? guard.state() : guard.initState(new Tally(shadow.shape)));
        if (verb == Verb.ADD) {
            tally.change(call.context, call.site);
        } else {
            tally.access(call.context, verb == Verb.RESET, call.site);
        }
        return result;
    }
}

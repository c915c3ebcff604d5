package aerodrome.runtime.model;

import aerodrome.runtime.Session;
import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.hooks.ElementAccesses;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.threads.Context;
import java.util.Arrays;
import java.util.Collection;
import java.util.Vector;
import jdk.internal.vm.annotation.Hidden;

/** Thread-safe lists: each is one variable. */
final class Sequences extends Ordered<Sequences.Verb> {
    enum Verb {
        READ,
        VIEW,
        WRITE,
        ATTEMPT,
        ADD_ALL
    }

    Sequences(Exclusion exclusion) {
        super(exclusion);
        define(Verb.READ, Methods.READS);
        define(Verb.VIEW, Methods.VIEWS + " " + Methods.STEPS);
        define(Verb.WRITE, Methods.WRITES);
        define(Verb.ATTEMPT, Methods.ATTEMPTS);
        define(Verb.ADD_ALL, "addAll");
    }

    @Override
    boolean intercepts(Verb verb, Object receiver, Context context, int site) {
        if (verb == Verb.VIEW && Session.HUNTS) {
            reportAlone(Verb.READ, receiver, context, site);
        } else if (verb == Verb.VIEW) {
            ElementAccesses.slot(receiver, 0, context, site, false);
        }
        return verb != Verb.VIEW;
    }

    @Hidden
    @Override
    Object perform(Verb verb, Call call) {
        if (verb == Verb.ADD_ALL
                && call.receiver instanceof Vector
                && call.arguments[0] instanceof Collection<?> more) {
            // Vector copies its argument before it locks itself. So must we, or two that add each other would deadlock.
            call.arguments[0] = Arrays.asList(more.toArray());
        }
        return super.perform(verb, call);
    }

    @Hidden
    @Override
    Object step(Verb verb, Call call, Shadow shadow) {
        boolean wrote = false;
        try {
            Object result = call.proceed();
            wrote = verb == Verb.WRITE || (verb != Verb.READ && call.changedAny(result));
            return result;
        } finally {
            // A call that finds its element gone has read the list all the same.
            Accesses.report(call.context, shadow, 0, wrote, call.site);
        }
    }
}

package aerodrome.runtime.model;

import aerodrome.runtime.Session;
import aerodrome.runtime.hooks.ElementAccesses;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.threads.Context;
import java.util.Map;
import java.util.Set;
import jdk.internal.vm.annotation.ForceInline;
import jdk.internal.vm.annotation.Hidden;

/** Collections that are not thread-safe: each is one variable. */
final class PlainCollections extends Model<PlainCollections.Verb> {
    enum Verb {
        READ,
        WRITE,
        ATTEMPT,
        WRITE_IF_ABSENT
    }

    PlainCollections() {
        define(Verb.READ, Methods.READS + " " + Methods.VIEWS + " " + Methods.STEPS);
        define(Verb.READ, "cardinality length nextSetBit nextClearBit previousSetBit previousClearBit intersects"
                + " toByteArray toLongArray");
        define(Verb.WRITE, Methods.WRITES + " flip and or xor andNot");
        define(Verb.ATTEMPT, Methods.ATTEMPTS);
        define(Verb.WRITE_IF_ABSENT, "putIfAbsent computeIfAbsent");
    }

    @Override
    boolean isThreadSafe() {
        return false;
    }

    @Override
    Model<?> through(Aspect aspect, Class<?> owner) {
        boolean hasKeys = Map.class.isAssignableFrom(owner) || Set.class.isAssignableFrom(owner);
        return hasKeys && !aspect.isCollection() ? new PlainIterators(this) : this;
    }

    @ForceInline
    @Override
    boolean intercepts(Verb verb, Object receiver, Context context, int site) {
        if (Session.HUNTS && verb != Verb.READ && !Operations.isBlind(site)) {
            ElementAccesses.slot(receiver, 0, context, site, false);
        }
        if (verb == Verb.READ || verb == Verb.WRITE) {
            ElementAccesses.slot(receiver, 0, context, site, verb == Verb.WRITE);
            return false;
        }
        return context.isRecording() || Shadow.find(receiver) != null;
    }

    @Hidden
    @Override
    Object perform(Verb verb, Call call) {
        int size = verb == Verb.WRITE_IF_ABSENT ? ((Map<?, ?>) call.owner).size() : 0;
        boolean wrote = false;
        try {
            Object result = call.proceed();
            wrote = verb == Verb.WRITE_IF_ABSENT ? ((Map<?, ?>) call.owner).size() != size : call.succeeded(result);
            return result;
        } finally {
            // A call that finds its element gone has read the collection all the same.
            ElementAccesses.slot(call.owner, 0, call.context, call.site, wrote);
        }
    }
}

package aerodrome.runtime.model;

import aerodrome.runtime.Accesses;
import aerodrome.runtime.Shadow;
import aerodrome.runtime.Strand;
import java.util.Map;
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
        define(
                Verb.READ,
                Methods.READS + " " + Methods.VIEWS + " cardinality length nextSetBit nextClearBit intersects");
        define(Verb.WRITE, Methods.WRITES + " flip and or xor andNot");
        define(Verb.ATTEMPT, Methods.ATTEMPTS);
        define(Verb.WRITE_IF_ABSENT, "putIfAbsent computeIfAbsent");
    }

    @ForceInline
    @Override
    boolean intercepts(Verb verb, Object receiver, Strand strand, int site) {
        if (verb == Verb.READ || verb == Verb.WRITE) {
            Accesses.slot(receiver, 0, strand, site, verb == Verb.WRITE);
            return false;
        }
        return strand.isRecording() || Shadow.find(receiver) != null;
    }

    @Hidden
    @Override
    Object perform(Verb verb, Call call) {
        int size = verb == Verb.WRITE_IF_ABSENT ? ((Map<?, ?>) call.receiver).size() : 0;
        Object result = call.proceed();
        boolean wrote =
                verb == Verb.WRITE_IF_ABSENT ? ((Map<?, ?>) call.receiver).size() != size : call.succeeded(result);
        Accesses.slot(call.receiver, 0, call.strand, call.site, wrote);
        return result;
    }
}

package aerodrome.runtime.model;

import static aerodrome.runtime.Values.UNKNOWN;

import aerodrome.runtime.Accesses;
import aerodrome.runtime.Manner;
import aerodrome.runtime.Shadow;
import aerodrome.runtime.Site;
import aerodrome.runtime.Steps;
import aerodrome.runtime.Values;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import jdk.internal.vm.annotation.Hidden;

/** In a hunt, makes a call to a concurrent object one operation. */
final class Operations {
    private static final Set<String> BLIND = Set.of(
            "set", "lazySet", "setPlain", "setOpaque", "setRelease", "setVolatile", "setValue", "setElementAt",
            "clear", "reset", "setCharAt", "setLength", "setSize", "removeAllElements");
    private static final Set<String> CONDITIONAL = Set.of(
            "putIfAbsent", "addIfAbsent", "computeIfAbsent", "computeIfPresent", "attemptMark", "attemptStamp");

    private Operations() {}

    @Hidden
    static <V> Object perform(Ordered<V> model, V verb, Call call, Shadow shadow) {
        Manner manner = Manner.THREW;
        boolean outermost = Steps.begin(call.strand, shadow, model.slot(call));
        try {
            call.strand.wrote = false;
            boolean wanted = call.strand.wantsValues && !(model instanceof Keyed);
            Object before = wanted ? Contents.of(call) : UNKNOWN;
            Object result = model.step(verb, call, shadow);
            if (wanted) {
                Values.note(before, Contents.of(call), call.strand, call.site);
            }
            manner = mannerOf(call, call.strand.wrote);
            return result;
        } finally {
            if (outermost) {
                call.strand.operating = false;
                if (manner == Manner.THREW && model instanceof Atomics) {
                    // The function of an update has thrown, having seen the value.
                    Accesses.report(call.strand, shadow, model.slot(call), false, call.site);
                }
                Steps.end(call.strand, manner);
            }
        }
    }

    private static Manner mannerOf(Call call, boolean wrote) {
        String method = Site.at(call.site).name();
        if (checksByItself(method, call)) {
            return Manner.CONDITIONAL;
        }
        return !wrote || (isBlind(call.site) && !(call.owner instanceof BlockingQueue)) ? Manner.PLAIN : Manner.UPDATE;
    }

    /** Whether the call at {@code site}, if it writes, does so without regard to what was there. */
    static boolean isBlind(int site) {
        String method = Site.at(site).name();
        return BLIND.contains(method) || (method.startsWith("put") && !method.equals("putIfAbsent"));
    }

    private static boolean checksByItself(String method, Call call) {
        return method.startsWith("compareAnd") || method.startsWith("weakCompareAnd") || CONDITIONAL.contains(method)
                || (call.receiver instanceof Map
                        && (method.equals("replace") || (method.equals("remove") && call.arguments.length == 2)));
    }
}

package aerodrome.runtime.model;

import static aerodrome.runtime.hunt.Values.UNKNOWN;

import aerodrome.runtime.Manner;
import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.hunt.Steps;
import aerodrome.runtime.hunt.Values;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.names.Site;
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
        boolean outermost = Steps.begin(call.context, shadow, model.slot(call));
        try {
            call.context.wrote = false;
            boolean wanted = call.context.wantsValues && !(model instanceof Keyed);
            Object before = wanted ? Contents.of(call) : UNKNOWN;
            Object result = model.step(verb, call, shadow);
            if (wanted) {
                Values.note(before, Contents.of(call), call.context, call.site);
            }
            manner = mannerOf(call, call.context.wrote);
            return result;
        } finally {
            if (outermost) {
                call.context.operating = false;
                if (manner == Manner.THREW && model instanceof Atomics) {
                    // The function of an update has thrown, having seen the value.
                    Accesses.report(call.context, shadow, model.slot(call), false, call.site);
                }
                Steps.end(call.context, manner);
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

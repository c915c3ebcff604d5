package aerodrome.runtime.model;

import aerodrome.runtime.Native;
import aerodrome.runtime.threads.Context;

/** Says, the first time that the program uses one, that a means of synchronisation is not checked. */
final class Unmodelled extends Model<String> {
    private boolean told;

    Unmodelled(String what, String methods) {
        define(what, methods);
    }

    @Override
    boolean intercepts(String what, Object receiver, Context context, int site) {
        if (!told) {
            told = true;
            warnOf(what);
        }
        return false;
    }

    static void warnOf(String what) {
        Native.warn("the program uses " + what + ", which is not modelled: a violation that depends on it is missed");
    }

    @Override
    Object perform(String what, Call call) {
        return call.proceed();
    }
}

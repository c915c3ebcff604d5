package aerodrome.runtime.model;

import aerodrome.runtime.coroutines.Continuations;
import aerodrome.runtime.threads.Context;
import jdk.internal.vm.annotation.Hidden;

/** The meaning of an interface of kotlinx.coroutines, whose calls may come to their results after a suspension. */
abstract class KotlinModel<V> extends Model<V> {
    /** The program's own implementations are instrumented instead. */
    @Override
    boolean intercepts(V verb, Object owner, Context context, int site) {
        return KotlinModels.isInLibrary(owner);
    }

    /** Reports that a call has come to {@code result}. */
    abstract void complete(V verb, Call call, Object result);

    /** Makes a call that may suspend, and has it completed now or later. */
    @Hidden
    final Object proceedAndComplete(V verb, Call call) {
        Object result = ((KotlinCall) call).proceedOrSuspend();
        if (!Continuations.isSuspension(result)) {
            complete(verb, call, result);
        }
        return result;
    }
}

package aerodrome.runtime.model;

import static aerodrome.runtime.hunt.Values.UNKNOWN;

import aerodrome.runtime.Manner;
import aerodrome.runtime.Session;
import aerodrome.runtime.coroutines.Continuations;
import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.hunt.Values;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.model.Atomics.Verb;
import aerodrome.runtime.threads.Context;
import jdk.internal.vm.annotation.Hidden;

/** Kotlin's {@code MutableStateFlow}: an atomic variable. Its {@code update} is an inlined retry loop. */
final class StateFlows extends Model<Verb> {
    private boolean toldOfSharedFlows;

    StateFlows() {
        define(Verb.READ, "getValue");
        define(Verb.SET, "setValue emit tryEmit");
        define(Verb.COMPARE_AND_SET, "compareAndSet");
    }

    @Override
    boolean intercepts(Verb verb, Object owner, Context context, int site) {
        boolean isState = Continuations.isA(owner, "kotlinx.coroutines.flow.StateFlowImpl");
        if (!isState && !toldOfSharedFlows && KotlinModels.isInLibrary(owner)) {
            toldOfSharedFlows = true;
            Unmodelled.warnOf("a SharedFlow");
        }
        return isState;
    }

    @Hidden
    @Override
    Object perform(Verb verb, Call call) {
        Shadow shadow = shadowOf(call.owner);
        if (Session.PROVOKES && !(Retries.ARE_FOLLOWED && Retries.goesOn(verb, call, shadow, 0))) {
            call.context.provoke(shadow, call.site);
        }
        return new GatedStep(call, shadow) {
            @Override
            Manner report(Object result) {
                boolean wrote = verb == Verb.SET || (verb.compares() && !Boolean.FALSE.equals(result));
                if (Retries.ARE_FOLLOWED) {
                    Retries.follow(verb, call, result, wrote, shadow, 0);
                }
                Accesses.report(call.context, shadow, 0, wrote, call.site);
                Object before = verb == Verb.READ ? result : verb.compares() && wrote ? call.arguments[0] : UNKNOWN;
                Values.note(before, wrote ? call.arguments[verb.compares() ? 1 : 0] : UNKNOWN, call.context, call.site);
                return verb.compares() ? Manner.CONDITIONAL : Manner.PLAIN;
            }
        }.take(false);
    }
}

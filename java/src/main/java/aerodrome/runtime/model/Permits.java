package aerodrome.runtime.model;

import aerodrome.runtime.Op;
import aerodrome.runtime.marks.Shadow;
import jdk.internal.vm.annotation.Hidden;

/** Kotlin's {@code Semaphore}. As in {@link Signals}, whoever gets a permit is ordered after those that gave one. */
final class Permits extends KotlinModel<Permits.Verb> {
    enum Verb {
        ACQUIRE,
        TRY_ACQUIRE,
        RELEASE
    }

    Permits() {
        define(Verb.ACQUIRE, "acquire");
        define(Verb.TRY_ACQUIRE, "tryAcquire");
        define(Verb.RELEASE, "release");
    }

    @Hidden
    @Override
    Object perform(Verb verb, Call call) {
        Shadow shadow = shadowOf(call.owner);
        call.context.provoke(shadow, call.site);
        if (verb == Verb.ACQUIRE) {
            return proceedAndComplete(verb, call);
        } else if (verb == Verb.RELEASE) {
            shadow.guard().signal(call.context, Op.SIGNAL, 0, call.site);
        }
        Object result = call.proceed();
        if (Boolean.TRUE.equals(result)) {
            complete(verb, call, result);
        }
        return result;
    }

    @Override
    void complete(Verb verb, Call call, Object result) {
        shadowOf(call.owner).guard().signal(call.context, Op.AWAIT, 0, call.site);
    }
}

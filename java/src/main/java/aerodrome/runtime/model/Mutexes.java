package aerodrome.runtime.model;

import aerodrome.runtime.LockStep;
import aerodrome.runtime.hunt.Steps;
import aerodrome.runtime.threads.Guard;
import jdk.internal.vm.annotation.Hidden;

/** Kotlin's {@code Mutex}: a lock that a coroutine holds, and that any other may release. */
final class Mutexes extends KotlinModel<Mutexes.Verb> {
    enum Verb {
        LOCK,
        TRY_LOCK,
        UNLOCK
    }

    Mutexes() {
        define(Verb.LOCK, "lock");
        define(Verb.TRY_LOCK, "tryLock");
        define(Verb.UNLOCK, "unlock");
    }

    @Hidden
    @Override
    Object perform(Verb verb, Call call) {
        Guard guard = shadowOf(call.owner).guard();
        if (verb == Verb.UNLOCK) {
            guard.lock(call.context, LockStep.HAND_OVER, call.site);
            return call.proceed();
        }
        call.context.provoke(guard, call.site);
        Steps.approach(call.context, guard, call.site);
        if (verb == Verb.LOCK) {
            return proceedAndComplete(verb, call);
        }
        Object locked = call.proceed();
        if ((Boolean) locked) {
            complete(verb, call, locked);
        }
        return locked;
    }

    @Override
    void complete(Verb verb, Call call, Object result) {
        shadowOf(call.owner).guard().lock(call.context, LockStep.ACQUIRE, call.site);
    }
}

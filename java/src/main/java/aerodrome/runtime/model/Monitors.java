package aerodrome.runtime.model;

import aerodrome.runtime.LockStep;
import aerodrome.runtime.threads.Guard;
import jdk.internal.vm.annotation.Hidden;

/** {@link Object#wait}, on any class of receiver. */
final class Monitors extends Model<LockStep> {
    Monitors() {
        define(LockStep.BEGIN_WAIT, "wait");
    }

    @Hidden
    @Override
    Object perform(LockStep verb, Call call) {
        Guard guard = Guard.of(call.receiver);
        boolean holds = guard.beginWait(call.context, call.site);
        try {
            return call.proceed();
        } finally {
            if (holds) {
                guard.endWait(call.context, call.site);
            }
        }
    }
}

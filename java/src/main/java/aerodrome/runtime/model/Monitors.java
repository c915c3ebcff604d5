package aerodrome.runtime.model;

import aerodrome.runtime.Guard;
import aerodrome.runtime.LockStep;
import jdk.internal.vm.annotation.Hidden;

/** {@link Object#wait}, on any class of receiver. */
final class Monitors extends Model<LockStep> {
    Monitors() {
        define(LockStep.BEGIN_WAIT, "wait");
    }

    @Hidden
    @Override
    Object perform(LockStep verb, Call call) {
        return await(Guard.of(call.receiver), call);
    }

    /** Makes a call that lets go of the lock of {@code guard}, and has it again however it ends. */
    @Hidden
    static Object await(Guard guard, Call call) {
        guard.lock(call.strand, LockStep.BEGIN_WAIT, call.site);
        try {
            return call.proceed();
        } finally {
            guard.lock(call.strand, LockStep.END_WAIT, call.site);
        }
    }
}

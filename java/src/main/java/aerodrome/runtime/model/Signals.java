package aerodrome.runtime.model;

import aerodrome.runtime.Op;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.threads.Context;
import java.util.concurrent.CyclicBarrier;
import jdk.internal.vm.annotation.Hidden;

/** Latches, semaphores and barriers. */
final class Signals extends Model<Signals.Verb> {
    enum Verb {
        SIGNAL,
        AWAIT,
        MEET
    }

    private static final long GENERATION = Memory.offset(CyclicBarrier.class, "generation");

    Signals(boolean barrier) {
        define(Verb.SIGNAL, "countDown release");
        define(barrier ? Verb.MEET : Verb.AWAIT, "await acquire acquireUninterruptibly tryAcquire drainPermits");
    }

    @Override
    boolean intercepts(Verb verb, Object receiver, Context context, int site) {
        // A mock is made without a constructor.
        return verb != Verb.MEET || Memory.reference(receiver, GENERATION) != null;
    }

    @Hidden
    @Override
    Object perform(Verb verb, Call call) {
        Shadow shadow = Shadow.findOrMake(call.receiver);
        if (verb == Verb.MEET) {
            // Each round of a barrier is an object of its own, or a fast thread's next arrival would reach a slow one.
            shadow = Shadow.attach(Memory.reference(call.receiver, GENERATION), shadow.shape, 1);
        }
        call.context.provoke(shadow, call.site);
        if (verb != Verb.AWAIT) {
            shadow.guard().signal(call.context, Op.SIGNAL, 0, call.site);
        }
        Object result = call.proceed();
        if (verb == Verb.MEET || (verb == Verb.AWAIT && call.changedAny(result))) {
            shadow.guard().signal(call.context, Op.AWAIT, 0, call.site);
        }
        return result;
    }
}

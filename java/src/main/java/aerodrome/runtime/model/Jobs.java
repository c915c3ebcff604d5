package aerodrome.runtime.model;

import aerodrome.runtime.coroutines.JobEnds;
import aerodrome.runtime.threads.Context;
import java.util.Collection;
import jdk.internal.vm.annotation.Hidden;

/** The calls that wait for Kotlin's jobs, or complete one by hand. */
final class Jobs extends KotlinModel<Jobs.Verb> {
    enum Verb {
        JOIN,
        JOIN_ALL,
        COMPLETE
    }

    Jobs() {
        define(Verb.JOIN, "join await cancelAndJoin");
        define(Verb.JOIN_ALL, "joinAll awaitAll");
        define(Verb.COMPLETE, "complete completeExceptionally");
    }

    @Override
    boolean intercepts(Verb verb, Object owner, Context context, int site) {
        return verb == Verb.JOIN_ALL || super.intercepts(verb, owner, context, site);
    }

    @Hidden
    @Override
    Object perform(Verb verb, Call call) {
        if (verb != Verb.COMPLETE) {
            return proceedAndComplete(verb, call);
        }
        JobEnds.signalUnlessEnded(call.receiver, call.context, call.site);
        return call.proceed();
    }

    @Override
    void complete(Verb verb, Call call, Object result) {
        Object[] jobs = verb == Verb.JOIN
                ? new Object[] {call.receiver}
                : call.receiver instanceof Collection ? call.elementsOf(call.receiver) : (Object[]) call.receiver;
        for (Object job : jobs) {
            if (job != null) {
                JobEnds.await(job, call.context, call.site);
            }
        }
    }
}

package aerodrome.runtime.coroutines;

import aerodrome.runtime.Op;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Guard;

/** Orders whoever has waited for a Kotlin job after the end of that job, and of all its descendants. */
public final class JobEnds {
    private static final int ENDED = 2;

    private JobEnds() {}

    /** The context has done its part of {@code job}, if that is one. */
    static void signal(Object job, Context context, int site) {
        if (context.prepare() && context.leavesSignals() && Continuations.isJob(job)) {
            for (; job != null; job = Continuations.parentOf(job)) {
                Shadow.findOrMake(job).guard().signal(context, Op.SIGNAL, ENDED, site);
            }
        }
    }

    /** Before a call that completes {@code job}, unless that has a result already. */
    public static void signalUnlessEnded(Object job, Context context, int site) {
        if (Continuations.isActive(job)) {
            signal(job, context, site);
        }
    }

    public static void await(Object job, Context context, int site) {
        await(Guard.find(job), context, site);
    }

    static void await(Guard job, Context context, int site) {
        if (job != null && context.prepare()) {
            job.signal(context, Op.AWAIT, ENDED, site);
        }
    }
}

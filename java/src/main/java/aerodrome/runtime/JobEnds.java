package aerodrome.runtime;

/** Orders whoever has waited for a Kotlin job after the end of that job, and of all its descendants. */
public final class JobEnds {
    private static final int ENDED = 2;

    private JobEnds() {}

    /** The strand has done its part of {@code job}, if that is one. */
    static void signal(Object job, Strand strand, int site) {
        if (strand.prepare() && strand.leavesSignals() && Continuations.isJob(job)) {
            for (; job != null; job = Continuations.parentOf(job)) {
                Shadow.findOrMake(job).guard().signal(strand, Op.SIGNAL, ENDED, site);
            }
        }
    }

    /** Before a call that completes {@code job}, unless that has a result already. */
    public static void signalUnlessEnded(Object job, Strand strand, int site) {
        if (Continuations.isActive(job)) {
            signal(job, strand, site);
        }
    }

    public static void await(Object job, Strand strand, int site) {
        await(Guard.find(job), strand, site);
    }

    static void await(Guard job, Strand strand, int site) {
        if (job != null && strand.prepare()) {
            job.signal(strand, Op.AWAIT, ENDED, site);
        }
    }
}

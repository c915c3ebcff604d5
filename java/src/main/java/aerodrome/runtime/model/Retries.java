package aerodrome.runtime.model;

import aerodrome.runtime.Session;
import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.hunt.Values;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.model.Atomics.Verb;
import aerodrome.runtime.model.Attempts.Attempt;
import aerodrome.runtime.threads.Context;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.AtomicReferenceArray;

/**
 * Withdraws the conflicts on an atomic that mean nothing: those of an attempt that is made again, and those of the
 * threads that found a spin lock held. It runs inside the atomic's gate, between an operation and its report.
 */
final class Retries {
    /** A recording cannot take an event back, and a hunt has a judge of its own. */
    static final boolean ARE_FOLLOWED = !Session.HUNTS && !Session.WANTS_EVERY_EVENT;

    private static final long NOBODY = -1;

    /** Kept for an atomic that has been set from zero, false or null as a lock is. */
    private static final class Flag {
        /** The number of the thread that did so, until any thread writes again. */
        long holder;
        /** A holder has set it back, and nothing else has been done to it since but to take it. */
        boolean isLock;
    }

    private Retries() {}

    /** Whether the operation only completes what the thread has begun. A pause before it would provoke nothing. */
    static boolean goesOn(Verb verb, Call call, Shadow shadow, int slot) {
        Attempt attempt = attemptOn(call.context, shadow, slot);
        return attempt != null && !attempt.followsCheck
                && (verb.compares() || (attempt.hasFailed && verb != Verb.SET && verb != Verb.UPDATE));
    }

    /** Returns whether the operation, which {@code wrote} by its own account, is to be reported as a write. */
    static boolean follow(Verb verb, Call call, Object result, boolean wrote, Shadow shadow, int slot) {
        Flag flag = shadow.guard().state() instanceof Flag known ? known : null;
        boolean findsSet = verb == Verb.EXCHANGE && !holdsReferences(call) && !isZero(result, call)
                && result.equals(call.arguments[call.arguments.length - 1]);
        Attempt attempt = attemptOn(call.context, shadow, slot);
        if (attempt != null && replaces(verb, call, attempt, flag != null && flag.isLock)) {
            Accesses.withdraw(call.context, shadow, slot, false);
        }
        if (wrote && !findsSet) {
            if (attempt != null) {
                call.context.attempts.end(attempt);
            }
            if (call.receiver instanceof Number || call.receiver instanceof AtomicBoolean
                    || call.receiver instanceof AtomicReference) {
                followHold(verb, call, result, flag, shadow);
            }
            return true;
        }
        if (call.context.transaction() != 0) {
            noteRead(verb, call, result, attempt != null ? attempt : call.context.attempts.begin(shadow, slot), flag);
        }
        return false;
    }

    private static Attempt attemptOn(Context context, Shadow shadow, int slot) {
        return context.transaction() == 0 ? null : context.attempts.find(context.transaction(), shadow, slot);
    }

    /** Whether the earlier reads count for nothing now. */
    private static boolean replaces(Verb verb, Call call, Attempt attempt, boolean isLock) {
        return !attempt.followsCheck && switch (verb) {
            case READ -> attempt.hasFailed || (isLock && attempt.site == call.site);
            case COMPARE_AND_SET, COMPARE_AND_EXCHANGE ->
                attempt.hasFailed || summary(expected(call), call) == attempt.seen;
            case EXCHANGE -> isLock || (attempt.hasFailed && attempt.site == 0);
            case SET, UPDATE -> false;
        };
    }

    private static void noteRead(Verb verb, Call call, Object result, Attempt attempt, Flag flag) {
        if (attempt == null) {
            return;
        }
        if (verb == Verb.READ) {
            // Whoever waits for a lock looks at it again and again, even before it is known to be one.
            boolean spins = flag != null && attempt.site == call.site && (flag.isLock || flag.holder != NOBODY);
            attempt.followsCheck |= attempt.site != 0 && !attempt.hasFailed && !spins;
            attempt.site = call.site;
            attempt.seen = summary(result, call);
        }
        attempt.hasFailed = verb != Verb.READ;
    }

    private static void followHold(Verb verb, Call call, Object result, Flag flag, Shadow shadow) {
        boolean clears = verb != Verb.UPDATE && isZero(call.arguments[call.arguments.length - 1], call);
        boolean takes = !clears
                && (verb == Verb.EXCHANGE ? isZero(result, call) : verb.compares() && isZero(expected(call), call));
        if (takes) {
            (flag != null ? flag : (Flag) shadow.guard().initState(new Flag())).holder = call.context.number;
        } else if (flag != null) {
            flag.isLock = clears && flag.holder == call.context.number;
            flag.holder = NOBODY;
            if (flag.isLock) {
                Accesses.withdraw(call.context, shadow, 0, true);
            }
        }
    }

    private static Object expected(Call call) {
        boolean indexed = call.receiver instanceof AtomicIntegerArray || call.receiver instanceof AtomicLongArray
                || call.receiver instanceof AtomicReferenceArray;
        return call.arguments[indexed ? 1 : 0];
    }

    private static boolean holdsReferences(Call call) {
        return !(call.receiver instanceof Number || call.receiver instanceof AtomicBoolean
                || call.receiver instanceof AtomicIntegerArray || call.receiver instanceof AtomicLongArray);
    }

    private static boolean isZero(Object value, Call call) {
        return value == null || (!holdsReferences(call) && summary(value, call) == 0);
    }

    /** A number that stands for a value, and does not keep it alive. */
    private static long summary(Object value, Call call) {
        if (value instanceof Number number && !holdsReferences(call)) {
            return number.longValue();
        } else if (call instanceof KotlinCall) {
            // A state flow compares by equality, and a number is boxed anew on its way back.
            return Values.numberOf(value);
        }
        return value instanceof Boolean set ? (set ? 1 : 0) : System.identityHashCode(value);
    }
}

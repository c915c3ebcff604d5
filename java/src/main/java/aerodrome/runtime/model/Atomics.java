package aerodrome.runtime.model;

import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.names.Shape;
import aerodrome.runtime.threads.Guard;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReferenceArray;
import jdk.internal.vm.annotation.Hidden;

/** An atomic variable. Subclasses find the variable elsewhere than in the receiver. */
class Atomics extends Ordered<Atomics.Verb> {
    enum Verb {
        READ,
        SET,
        EXCHANGE,
        /** Writes what depends on the old value. */
        UPDATE,
        /** Only reads, if it answers false. */
        COMPARE_AND_SET,
        /** Only reads, if it answers other than what was expected. */
        COMPARE_AND_EXCHANGE;

        boolean compares() {
            return this == COMPARE_AND_SET || this == COMPARE_AND_EXCHANGE;
        }
    }

    Atomics() {
        super(Exclusion.GATE);
        define(Verb.READ, "get getPlain getOpaque getAcquire getVolatile intValue longValue floatValue doubleValue"
                + " byteValue shortValue getReference getStamp isMarked");
        define(Verb.SET, "set lazySet setPlain setOpaque setRelease setVolatile");
        define(Verb.EXCHANGE, "getAndSet getAndSetAcquire getAndSetRelease");
        define(
                Verb.UPDATE,
                "getAndIncrement getAndDecrement getAndAdd getAndAddAcquire getAndAddRelease incrementAndGet"
                        + " decrementAndGet addAndGet getAndUpdate updateAndGet getAndAccumulate accumulateAndGet"
                        + " getAndBitwiseOr getAndBitwiseAnd getAndBitwiseXor getAndBitwiseOrAcquire"
                        + " getAndBitwiseOrRelease getAndBitwiseAndAcquire getAndBitwiseAndRelease"
                        + " getAndBitwiseXorAcquire getAndBitwiseXorRelease");
        define(Verb.COMPARE_AND_SET, "compareAndSet weakCompareAndSet weakCompareAndSetPlain weakCompareAndSetVolatile"
                + " weakCompareAndSetAcquire weakCompareAndSetRelease attemptMark attemptStamp");
        define(Verb.COMPARE_AND_EXCHANGE, "compareAndExchange compareAndExchangeAcquire compareAndExchangeRelease");
    }

    /** The model of the atomics that are one variable, which their text shows. */
    static Atomics scalars() {
        Atomics model = new Atomics();
        model.define(Verb.READ, "toString");
        return model;
    }

    /** The shadow that holds the variable, or null if the call is going to throw or the variable is not tracked. */
    Shadow shadow(Call call) {
        return Shadow.findOrMake(call.receiver);
    }

    /** False if instructions can reach the variable too. A read by one may be a check that no retry answers for. */
    boolean seesEveryAccess() {
        return true;
    }

    @Override
    final boolean isWorthAPause(Verb verb, Call call, Shadow shadow) {
        return !(Retries.ARE_FOLLOWED && Retries.goesOn(verb, call, shadow, slot(call)));
    }

    @Hidden
    @Override
    final Object perform(Verb verb, Call call) {
        Shadow shadow = shadow(call);
        return shadow == null ? call.proceed() : performOn(shadow, verb, call);
    }

    @Hidden
    @Override
    final Object step(Verb verb, Call call, Shadow shadow) {
        int slot = slot(call);
        Object result = call.proceed();
        boolean wrote = switch (verb) {
            case READ -> false;
            case SET, EXCHANGE, UPDATE -> true;
            case COMPARE_AND_SET -> call.succeeded(result);
            case COMPARE_AND_EXCHANGE -> {
                Object expected = call.arguments[call.arguments.length - 2];
                yield call.returns == 'L' || call.returns == 'V' ? result == expected : result.equals(expected);
            }
        };
        if (Retries.ARE_FOLLOWED && seesEveryAccess()) {
            wrote = Retries.follow(verb, call, result, wrote, shadow, slot);
        }
        Accesses.report(call.context, shadow, slot, wrote, call.site);
        return result;
    }

    /** An array of atomics: each element is a variable. */
    static final class Elements extends Atomics {
        @Override
        Shadow shadow(Call call) {
            Shadow whole = Shadow.findOrMake(call.receiver);
            Guard guard = whole.guard();
            if (guard.state() == null) {
                guard.initState(new Shadow(null, new Shape.Elements(whole.shape), length(call.receiver)));
            }
            Shadow elements = (Shadow) guard.state();
            return elements.has(slot(call)) ? elements : null;
        }

        private static int length(Object array) {
            if (array instanceof AtomicIntegerArray ints) {
                return ints.length();
            }
            return array instanceof AtomicLongArray longs ? longs.length() : ((AtomicReferenceArray<?>) array).length();
        }

        @Override
        int slot(Call call) {
            return (Integer) call.arguments[0];
        }
    }
}

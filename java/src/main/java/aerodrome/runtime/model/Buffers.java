package aerodrome.runtime.model;

import aerodrome.runtime.Manner;
import aerodrome.runtime.Session;
import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.hooks.Hooks;
import aerodrome.runtime.hooks.JdkHooks;
import aerodrome.runtime.hunt.Steps;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.names.Site;
import jdk.internal.vm.annotation.Hidden;

/** {@link StringBuffer}: each is one variable. The verb says whether a method writes. */
final class Buffers extends Ordered<Boolean> {
    Buffers() {
        super(Exclusion.OWN_MONITOR);
        define(false, "length isEmpty charAt codePointAt getChars substring subSequence indexOf lastIndexOf toString"
                + " codePointBefore codePointCount offsetByCodePoints compareTo chars codePoints");
        define(true, "append appendCodePoint insert delete deleteCharAt replace reverse setCharAt setLength repeat");
    }

    private static boolean appendsBuffer(Call call) {
        return call.arguments.length == 1 && call.arguments[0] instanceof StringBuffer;
    }

    @Hidden
    @Override
    Object perform(Boolean writes, Call call) {
        if (appendsBuffer(call) && Session.HUNTS) {
            return appendInSteps(call);
        } else if (appendsBuffer(call)) {
            call.context.goFirst();
        }
        return super.perform(writes, call);
    }

    @Hidden
    @Override
    Object step(Boolean writes, Call call, Shadow shadow) {
        try {
            return appendsBuffer(call) ? appendBuffer(call) : call.proceed();
        } finally {
            Accesses.report(call.context, shadow, 0, writes, call.site);
        }
    }

    /** In a hunt the write is one operation, and each read of the argument is another. */
    @Hidden
    private static Object appendInSteps(Call call) {
        Shadow target = Shadow.findOrMake(call.receiver);
        Steps.approach(call.context, target, 0, call.site);
        synchronized (call.receiver) {
            Steps.access(call.context, target, Manner.UPDATE, call.site);
            int measuring = Site.at(call.site).next();
            Steps.approach(call.context, Shadow.findOrMake(call.arguments[0]), 0, measuring);
            try {
                JdkHooks.follow(call.context, call.arguments[0], measuring);
                return call.proceed();
            } finally {
                JdkHooks.follow(call.context, null, 0);
            }
        }
    }

    /** A critical section inside the JDK that is not atomic: it reads its argument's length, and later its text. */
    @Hidden
    private static Object appendBuffer(Call call) {
        int level = call.context.level;
        try {
            Hooks.beginSynchronized(call.receiver, call.context, call.site);
            JdkHooks.follow(call.context, call.arguments[0], call.site);
            return call.proceed();
        } finally {
            call.context.level = level;
            JdkHooks.follow(call.context, null, 0);
            Hooks.leave(call.context, call.site);
        }
    }
}

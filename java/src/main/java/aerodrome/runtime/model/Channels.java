package aerodrome.runtime.model;

import aerodrome.runtime.Manner;
import aerodrome.runtime.Op;
import aerodrome.runtime.coroutines.Continuations;
import aerodrome.runtime.coroutines.Links;
import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.marks.Shadow;
import java.util.Map;
import jdk.internal.vm.annotation.Hidden;

/**
 * Kotlin's channels, with the meaning of {@link Queues}: an element is a signal, sends commute, and receipts write the
 * head. A call that had to wait only hands its element over. Closing signals whoever finds the channel closed.
 */
final class Channels extends KotlinModel<Channels.Verb> {
    enum Verb {
        SEND,
        TRY_SEND,
        RECEIVE,
        TRY_RECEIVE,
        /** An iterator receives an element here, and shows it in {@link #NEXT}. */
        HAS_NEXT,
        NEXT,
        IS_EMPTY,
        CLOSE
    }

    private static final String RESULT = "kotlinx.coroutines.channels.ChannelResult";
    /** A result is boxed only if it comes after a suspension. */
    private static final Links BOXES = new Links(Map.of(RESULT, "holder"));
    private static final int CLOSED = 1;

    Channels() {
        define(Verb.SEND, "send");
        define(Verb.TRY_SEND, "trySend");
        define(Verb.RECEIVE, "receive receiveCatching");
        define(Verb.TRY_RECEIVE, "tryReceive");
        define(Verb.HAS_NEXT, "hasNext");
        define(Verb.NEXT, "next");
        define(Verb.IS_EMPTY, "isEmpty");
        define(Verb.CLOSE, "close");
    }

    @Hidden
    @Override
    Object perform(Verb verb, Call call) {
        Shadow shadow = shadowOf(call.owner);
        if (verb != Verb.NEXT) {
            call.context.provoke(shadow, call.site);
        }
        if (verb == Verb.CLOSE) {
            shadow.guard().signal(call.context, Op.SIGNAL, CLOSED, call.site);
        }
        Object result = verb == Verb.NEXT || verb == Verb.CLOSE ? call.proceed() : step(verb, call, shadow);
        if (!Continuations.isSuspension(result)) {
            complete(verb, call, result);
        }
        return result;
    }

    @Hidden
    private static Object step(Verb verb, Call call, Shadow shadow) {
        return new GatedStep(call, shadow) {
            @Override
            Manner report(Object result) {
                boolean sends = verb == Verb.SEND || verb == Verb.TRY_SEND;
                boolean refused = isFailure(result) || isExhausted(verb, result);
                boolean waits = Continuations.isSuspension(result);
                Entries entries = Entries.of(call.owner, shadow);
                if (sends && !refused) {
                    if (!waits) {
                        entries.size.change(call.context, call.site);
                    }
                    Queues.handOverAlone(call, shadow, call.arguments[0], Op.SIGNAL);
                    return Manner.UPDATE;
                } else if (waits) {
                    return Manner.UPDATE;
                }
                boolean removes = !refused && verb != Verb.IS_EMPTY;
                Accesses.report(call.context, shadow, 0, removes, call.site);
                if (verb == Verb.IS_EMPTY ? Boolean.TRUE.equals(result) : refused && !sends) {
                    entries.size.access(call.context, false, call.site);
                }
                return removes ? Manner.UPDATE : Manner.PLAIN;
            }
        }.take(verb == Verb.SEND || verb == Verb.RECEIVE || verb == Verb.HAS_NEXT);
    }

    private static boolean isFailure(Object result) {
        return Continuations.isA(result, RESULT + "$Failed") || Continuations.isA(result, RESULT + "$Closed");
    }

    private static boolean isExhausted(Verb verb, Object result) {
        return verb == Verb.HAS_NEXT && Boolean.FALSE.equals(result);
    }

    @Override
    void complete(Verb verb, Call call, Object result) {
        Object outcome = result == null ? null : BOXES.last(result);
        Shadow shadow = shadowOf(call.owner);
        if (Continuations.isA(outcome, RESULT + "$Closed") || isExhausted(verb, outcome)) {
            shadow.guard().signal(call.context, Op.AWAIT, CLOSED, call.site);
        } else if (verb == Verb.RECEIVE || verb == Verb.TRY_RECEIVE || verb == Verb.NEXT) {
            Queues.handOverAlone(call, shadow, outcome, Op.AWAIT);
        }
    }
}

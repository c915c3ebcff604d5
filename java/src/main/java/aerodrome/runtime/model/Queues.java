package aerodrome.runtime.model;

import aerodrome.runtime.Accesses;
import aerodrome.runtime.Gate;
import aerodrome.runtime.Op;
import aerodrome.runtime.Shadow;
import java.util.Deque;
import java.util.Queue;
import jdk.internal.vm.annotation.Hidden;

/**
 * Concurrent queues. An element is a signal from the thread that adds it to the one that gets it. Additions commute;
 * removals write the head, which looks read.
 */
final class Queues extends Ordered<Queues.Verb> {
    enum Verb {
        ADD,
        REMOVE,
        PEEK,
        IS_EMPTY,
        COUNT,
        DRAIN,
        PUT,
        TAKE,
        /** These have no counterpart that cannot block. */
        TRANSFER,
        TAKE_LAST
    }

    Queues() {
        super(Exclusion.GATE);
        define(Verb.ADD, "add addFirst addLast push offer offerFirst offerLast");
        define(Verb.REMOVE, "remove removeFirst removeLast pop poll pollFirst pollLast");
        define(Verb.PEEK, "peek peekFirst peekLast element getFirst getLast");
        define(Verb.IS_EMPTY, "isEmpty");
        define(Verb.COUNT, "size remainingCapacity contains toArray iterator");
        define(Verb.DRAIN, "clear drainTo");
        define(Verb.PUT, "put putLast");
        define(Verb.TAKE, "take takeFirst");
        define(Verb.TRANSFER, "putFirst transfer tryTransfer");
        define(Verb.TAKE_LAST, "takeLast");
    }

    @Hidden
    @Override
    Object perform(Verb verb, Call call) {
        boolean timed =
                (verb == Verb.ADD && call.arguments.length == 3) || (verb == Verb.REMOVE && call.arguments.length == 2);
        if (!timed && verb.compareTo(Verb.PUT) < 0) {
            return super.perform(verb, call);
        }
        Shadow shadow = Shadow.findOrMake(call.receiver);
        boolean adds = verb == Verb.ADD || verb == Verb.PUT || verb == Verb.TRANSFER;
        boolean atTheUsualEnd = verb == Verb.PUT || verb == Verb.TAKE || (timed && !(call.receiver instanceof Deque));
        // No gate can be held through a wait. Most often there is no need to wait, so try that first.
        if (atTheUsualEnd && isPlain(call, adds, timed)) {
            Attempt attempt = new Attempt(call, adds);
            Object result = performOn(shadow, adds ? Verb.ADD : Verb.REMOVE, attempt);
            if (attempt.succeeded(result)) {
                return result;
            }
        }
        if (adds) {
            handOverAlone(call, shadow, call.arguments[0], Op.SIGNAL);
        }
        Object result = call.proceed();
        if (!adds) {
            handOverAlone(call, shadow, result, Op.AWAIT);
        }
        return result;
    }

    /** Whether the call will do just what its counterpart does, given that it need not wait. */
    private static boolean isPlain(Call call, boolean adds, boolean timed) {
        return call.receiver.getClass().getClassLoader() == null
                && !Thread.currentThread().isInterrupted()
                && (!adds || call.arguments[0] != null)
                && (!timed || call.arguments[call.arguments.length - 1] != null);
    }

    @Hidden
    @Override
    Object step(Verb verb, Call call, Shadow shadow) {
        Entries entries = Entries.of(call.receiver, shadow, true);
        Object result = null;
        boolean yes = false;
        try {
            result = call.proceed();
            yes = call.succeeded(result);
            return result;
        } finally {
            if (verb == Verb.ADD && yes) {
                entries.size.change(call.strand, call.site);
                handOver(call, entries, call.arguments[0], Op.SIGNAL);
            } else if (yes || !(call instanceof Attempt)) {
                boolean removed = yes
                        && (verb == Verb.REMOVE
                                || (verb == Verb.DRAIN && !Integer.valueOf(0).equals(result)));
                Accesses.report(call.strand, shadow, 0, removed, call.site);
                if (verb == Verb.COUNT
                        || verb == Verb.DRAIN
                        || (verb == Verb.IS_EMPTY ? yes : !yes && verb != Verb.ADD)) {
                    entries.size.access(call.strand, false, call.site);
                } else if (call.returns == 'L') {
                    handOver(call, entries, result, Op.AWAIT);
                }
            }
        }
    }

    private static void handOverAlone(Call call, Shadow shadow, Object element, Op op) {
        Gate gate = shadow.guard();
        int previous = gate.enter(call.strand);
        if (previous != Gate.SHUT) {
            try {
                handOver(call, Entries.of(call.receiver, shadow, true), element, op);
            } finally {
                gate.holder = previous;
                call.strand.gatesHeld--;
            }
        }
    }

    private static void handOver(Call call, Entries entries, Object element, Op op) {
        Shadow entry = element == null
                ? null
                : entries.shadowOf(element, call.strand, op == Op.SIGNAL && call.strand.isRecording());
        if (entry != null) {
            entry.guard().signal(call.strand, op, 0, call.site);
        }
    }

    /** The counterpart of a call that may block. */
    private static final class Attempt extends Call {
        Attempt(Call call, boolean adds) {
            super(call.receiver, call.arguments, call.strand, call.site, adds ? 'Z' : 'L');
        }

        @Hidden
        @Override
        @SuppressWarnings("unchecked")
        protected Object proceed() {
            Queue<Object> queue = (Queue<Object>) receiver;
            return returns == 'Z' ? queue.offer(arguments[0]) : queue.poll();
        }
    }
}

package aerodrome.runtime.model;

import aerodrome.runtime.Op;
import aerodrome.runtime.hooks.Accesses;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Gate;
import java.util.Deque;
import java.util.Queue;
import java.util.concurrent.DelayQueue;
import java.util.concurrent.PriorityBlockingQueue;
import jdk.internal.vm.annotation.Hidden;

/**
 * Concurrent queues. An element is a signal from the thread that adds it to the one that gets it. Additions commute;
 * removals write the head, which looks read. An addition that goes ahead of other elements changes that end.
 */
final class Queues extends Ordered<Queues.Method> {
    enum Verb {
        ADD,
        ADD_ALL,
        REMOVE,
        /** Removes an element that the caller chooses. */
        DELETE,
        PEEK,
        /** A step of an iterator. */
        NEXT,
        IS_EMPTY,
        COUNT,
        VIEW,
        DRAIN,
        PUT,
        TAKE,
        /** This has no counterpart that cannot block. */
        TRANSFER
    }

    /** A verb, and whether it is done at the back of the queue. */
    record Method(Verb verb, boolean last) {}

    Queues() {
        super(Exclusion.GATE);
        define(Verb.ADD, "addFirst push offerFirst", "add addLast offer offerLast");
        define(Verb.REMOVE, "remove removeFirst pop poll pollFirst", "removeLast pollLast");
        define(Verb.PEEK, "peek peekFirst element getFirst", "peekLast getLast");
        define(Verb.PUT, "putFirst", "put putLast");
        define(Verb.TAKE, "take takeFirst", "takeLast");
        define(new Method(Verb.ADD_ALL, true), "addAll");
        define(new Method(Verb.TRANSFER, true), "transfer tryTransfer");
        define(new Method(Verb.DELETE, false), "removeFirstOccurrence removeLastOccurrence");
        define(new Method(Verb.NEXT, false), "next");
        define(new Method(Verb.IS_EMPTY, false), "isEmpty");
        define(new Method(Verb.COUNT, false), "size remainingCapacity contains containsAll toArray iterator");
        define(new Method(Verb.VIEW, false),
                "descendingIterator spliterator stream parallelStream forEach forEachRemaining reversed toString");
        define(new Method(Verb.DRAIN, false), "clear drainTo removeAll retainAll removeIf");
    }

    private void define(Verb verb, String atFront, String atBack) {
        define(new Method(verb, false), atFront);
        define(new Method(verb, true), atBack);
    }

    @Override
    boolean intercepts(Method method, Object receiver, Context context, int site) {
        if (method.verb == Verb.VIEW) {
            reportAlone(method, receiver, context, site);
        }
        return method.verb != Verb.VIEW;
    }

    @Hidden
    @Override
    Object perform(Method method, Call call) {
        Verb verb = method.verb;
        boolean timed =
                (verb == Verb.ADD && call.arguments.length == 3) || (verb == Verb.REMOVE && call.arguments.length == 2);
        if (!timed && verb.compareTo(Verb.PUT) < 0) {
            boolean chosen = verb == Verb.REMOVE && call.returns != 'L';
            return super.perform(chosen ? new Method(Verb.DELETE, false) : method, call);
        }
        Shadow shadow = Shadow.findOrMake(call.owner);
        boolean adds = verb == Verb.ADD || verb == Verb.PUT || verb == Verb.TRANSFER;
        // No gate can be held through a wait. Most often there is no need to wait, so try that first.
        if (verb != Verb.TRANSFER && isPlain(call, adds, timed)) {
            Attempt attempt = new Attempt(call, adds, method.last);
            Object result = performOn(shadow, new Method(adds ? Verb.ADD : Verb.REMOVE, method.last), attempt);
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
    Object step(Method method, Call call, Shadow shadow) {
        Entries entries = Entries.of(call.owner, shadow);
        boolean adds = method.verb == Verb.ADD || method.verb == Verb.ADD_ALL;
        Object[] added = method.verb == Verb.ADD_ALL ? call.elementsOf(call.arguments[0]) : call.arguments;
        Object least = adds ? least(call) : null;
        Object result = null;
        boolean yes = false;
        try {
            result = call.proceed();
            yes = call.changedAny(result);
            return result;
        } finally {
            if (adds && yes) {
                entries.size.change(call.context, call.site);
                if (isDeque(call) || (least != null && least(call) != least)) {
                    entries.end(isDeque(call) && method.last).change(call.context, call.site);
                }
                for (int i = 0; i < (method.verb == Verb.ADD ? 1 : added.length); i++) {
                    handOver(call, entries, added[i], Op.SIGNAL);
                }
            } else if (yes || !(call instanceof Attempt)) {
                reportLook(method, call, shadow, yes, result);
            }
        }
    }

    /** Reports a call that has added nothing. */
    private static void reportLook(Method method, Call call, Shadow shadow, boolean yes, Object result) {
        Verb verb = method.verb;
        Entries entries = Entries.of(call.owner, shadow);
        if (verb != Verb.NEXT) {
            boolean removed = yes && (verb == Verb.REMOVE || verb == Verb.DELETE || verb == Verb.DRAIN);
            Accesses.report(call.context, shadow, 0, removed, call.site);
        }
        boolean dependsOnAdditions = switch (verb) {
            case COUNT, VIEW, DRAIN -> true;
            case IS_EMPTY -> yes;
            case REMOVE, DELETE, PEEK -> !yes;
            default -> false;
        };
        if (dependsOnAdditions) {
            entries.size.access(call.context, false, call.site);
        } else if (call.returns == 'L') {
            if (verb != Verb.NEXT && (isDeque(call) || isByPriority(call))) {
                entries.end(method.last).access(call.context, false, call.site);
            }
            handOver(call, entries, result, Op.AWAIT);
        }
    }

    /** A view may have swapped the two ends, so it does not count. */
    private static boolean isDeque(Call call) {
        return call.receiver == call.owner && call.owner instanceof Deque;
    }

    private static boolean isByPriority(Call call) {
        return call.owner instanceof PriorityBlockingQueue || call.owner instanceof DelayQueue;
    }

    /** The head of a priority queue; null if it has none, or is another kind of queue. */
    private static Object least(Call call) {
        call.context.muted++;
        try {
            return isByPriority(call) ? ((Queue<?>) call.owner).peek() : null;
        } finally {
            call.context.muted--;
        }
    }

    static void handOverAlone(Call call, Shadow shadow, Object element, Op op) {
        Gate gate = shadow.guard();
        int previous = gate.enter(call.context);
        if (previous != Gate.SHUT) {
            try {
                handOver(call, Entries.of(call.owner, shadow), element, op);
            } finally {
                gate.holder = previous;
                call.context.gatesHeld--;
            }
        }
    }

    private static void handOver(Call call, Entries entries, Object element, Op op) {
        Shadow entry = element == null
                ? null
                : entries.shadowOf(call.owner, element, call.context, op == Op.SIGNAL && call.context.leavesSignals());
        if (entry != null) {
            entry.guard().signal(call.context, op, 0, call.site);
        }
    }

    /** The counterpart of a call that may block. */
    private static final class Attempt extends Call {
        private final boolean last;

        Attempt(Call call, boolean adds, boolean last) {
            super(call.receiver, call.arguments, call.context, call.site, adds ? 'Z' : 'L');
            this.last = last;
        }

        @Hidden
        @Override
        @SuppressWarnings("unchecked")
        protected Object proceed() {
            Queue<Object> queue = (Queue<Object>) receiver;
            if (returns == 'Z') {
                return last ? queue.offer(arguments[0]) : ((Deque<Object>) queue).offerFirst(arguments[0]);
            }
            return last ? ((Deque<Object>) queue).pollLast() : queue.poll();
        }
    }
}

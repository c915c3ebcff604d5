package aerodrome.watched;

import java.lang.invoke.VarHandle;
import java.lang.reflect.Method;
import java.util.Collection;
import java.util.Enumeration;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Spliterator;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.Phaser;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TransferQueue;
import java.util.function.Predicate;

/** Why methods of modelled classes have no model at their call. Those that hide something are in the manual too. */
final class Reasons {
    /** {@code methods} has regular expressions, which spaces separate. */
    private record Reason(Predicate<Class<?>> classes, String methods, String why) {
        boolean covers(Class<?> type, String method) {
            return classes.test(type) && method.matches(methods.replace(' ', '|'));
        }
    }

    private static final String FIXED = "It answers what never changes.";
    private static final String ROOM = "It concerns the room for contents, not the contents.";
    private static final String MONITORING = "Unchecked: it is an estimate for monitoring, and orders nothing.";
    private static final String THROWS = "It always throws.";
    private static final String HOOKED = "It passes a hook that JdkPatcher plants.";

    private static final List<Reason> ALL = List.of(
            of(Collection.class, "comparator getMap getMappedValue", FIXED),
            of(Map.class, "comparator", FIXED),
            of(Collection.class, "capacity ensureCapacity trimToSize", ROOM),
            of(StringBuffer.class, "capacity ensureCapacity trimToSize", ROOM),
            of(TransferQueue.class, "hasWaitingConsumer getWaitingConsumerCount", MONITORING),

            of(Iterator.class, "nextIndex previousIndex", "It answers from the iterator alone."),
            of(Enumeration.class, "asIterator", "It only wraps. What it returns is modelled."),
            named(".*(Concurrent|Queue|Deque|Hashtable).*", "hasNext hasMoreElements",
                    "The iterator has fetched its next element already, and next reports that."),
            named(".*(COW.*Iterator|Reversed\\$Descending.*Iterator|EmptyIterator)", ".*", "It walks a snapshot."),
            of(Map.Entry.class, "getKey getValue equals hashCode toString", "The step that returned it was the read."),
            named(".*ImmutableEntry", "setValue", THROWS),
            named(".*(Values|ValuesView|SynchronizedCollection)", "add addAll addFirst addLast",
                    "On the values of a map it throws."),
            named(".*ReverseOrderLinkedListView", "readExternal writeExternal", THROWS),
            of(Spliterator.class, "tryAdvance trySplit estimateSize getExactSizeIfKnown characteristics"
                    + " hasCharacteristics getComparator", "Unchecked, as streams are. Taking one is a read."),
            named(".*WeakHashMap\\$Entry", "setValue get clear enqueue isEnqueued refersTo",
                    "Unchecked: nothing leads from the entry to its map."),

            named(".*Atomic.*Array", "length", FIXED),
            named(".*Atomic.*Array", "toString", "Unchecked: it reads the elements one by one, inside the JDK."),
            of(VarHandle.class,
                    "accessModeType coordinateTypes varType describeConstable hasInvokeExactBehavior toString"
                            + " isAccessModeSupported withInvokeBehavior withInvokeExactBehavior", FIXED),
            of(VarHandle.class, "toMethodHandle", "Unchecked, as all method handles are."),

            named(".*\\.locks\\..*", "isFair newCondition readLock writeLock asReadLock asWriteLock asReadWriteLock",
                    FIXED),
            named(".*\\.locks\\..*", "get(Read|Write)?HoldCount is(Held|WriteLocked)ByCurrentThread",
                    "No other thread can change the answer."),
            named(".*\\.locks\\..*", "is(Read|Write)?Locked getReadLockCount get(Wait)?QueueLength"
                    + " hasQueuedThreads? hasWaiters toString", MONITORING),
            named(".*ConditionObject", "signal signalAll", "The lock that the caller holds orders it."),
            named(".*StampedLock", "tryOptimisticRead validate", "It takes no lock. The fields it guards are checked."),

            of(Semaphore.class, "isFair", FIXED),
            of(Semaphore.class, "availablePermits getQueueLength hasQueuedThreads toString", MONITORING),
            of(CountDownLatch.class, "getCount toString", MONITORING),
            of(CyclicBarrier.class, "getParties", FIXED),
            of(CyclicBarrier.class, "getNumberWaiting isBroken", MONITORING),
            of(CyclicBarrier.class, "reset", "It begins a round, and each round has a signal of its own."),
            of(Phaser.class, ".*", "Unchecked: arriving at one gives a warning."),

            of(Future.class, "get join invoke getNow resultNow exceptionNow getException quietlyJoin"
                    + " quietlyJoinUninterruptibly run fork complete completeExceptionally quietlyComplete"
                    + " completeAsync completeOnTimeout orTimeout", HOOKED),
            of(CompletableFuture.class, "(then(Apply|Accept|Run|Compose|Combine|AcceptBoth)|runAfter(Both|Either)"
                    + "|applyToEither|acceptEither|handle|whenComplete|exceptionally(Compose)?)(Async)? copy"
                    + " minimalCompletionStage", HOOKED),
            of(CompletableFuture.class, "defaultExecutor newIncompleteFuture toCompletableFuture", FIXED),
            of(Future.class, "isDone isCancelled isCompleted(Normally|Abnormally|Exceptionally) state toString"
                    + " getNumberOfDependents", MONITORING),
            of(Future.class, "cancel obtrudeValue obtrudeException quietlyInvoke getRawResult reinitialize tryUnfork"
                    + " (get|set|compareAndSet)ForkJoinTaskTag", "Unchecked: it need not hand over a task or result."),
            of(ExecutorService.class, "execute submit externalSubmit lazySubmit submitWithTimeout invoke invokeAll"
                    + " invokeAllUninterruptibly invokeAny schedule(AtFixedRate|WithFixedDelay)?", HOOKED),
            of(ExecutorService.class, "(get|set|is|has|allows?|prestart)[A-Z].* toString purge remove shutdown"
                    + " shutdownNow close awaitTermination awaitQuiescence cancelDelayedTasksOnShutdown",
                    "Unchecked: it manages the pool, and hands over no task or result."));

    private Reasons() {}

    private static Reason of(Class<?> family, String methods, String why) {
        return new Reason(family::isAssignableFrom, methods, why);
    }

    private static Reason named(String classes, String methods, String why) {
        return new Reason(type -> type.getName().matches(classes), methods, why);
    }

    static boolean excuse(Class<?> type, Method method) {
        if (type.getSimpleName().equals("Unsafe")) {
            // Only an object and an offset address a variable. UnsafeCalls hooks the plain accesses itself.
            Class<?>[] parameters = method.getParameterTypes();
            return parameters.length < 2 || parameters[0] != Object.class || parameters[1] != long.class
                    || method.getName().matches("(get|put)[A-Z][a-z]+(Unaligned)?|(set|copy|copySwap)Memory");
        }
        return ALL.stream().anyMatch(reason -> reason.covers(type, method.getName()));
    }
}

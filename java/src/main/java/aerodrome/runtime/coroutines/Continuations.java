package aerodrome.runtime.coroutines;

import java.util.Map;

/** What the agent knows of Kotlin's continuations and jobs. It goes by names: it cannot see their types. */
public final class Continuations {
    private static final String STANDARD = "kotlin.coroutines.jvm.internal.";
    private static final String KOTLINX = "kotlinx.coroutines.";

    /** From a continuation to the one that gets its result, within one coroutine. */
    private static final Links CALLERS = new Links(Map.of(
            STANDARD + "BaseContinuationImpl", "completion",
            KOTLINX + "internal.ScopeCoroutine", "uCont",
            KOTLINX + "flow.internal.SafeCollector", "completion_ completion",
            KOTLINX + "flow.internal.StackFrameContinuation", "uCont",
            KOTLINX + "debug.internal.DebugProbesImpl$CoroutineOwner", "delegate"));
    /** From a job to its node in its parent's list, and from that to the parent. */
    private static final Links PARENTS = new Links(Map.of(
            KOTLINX + "JobSupport", "_parentHandle$volatile _parentHandle",
            KOTLINX + "JobNode", "job"));

    private static final Links STATES = new Links(Map.of(KOTLINX + "JobSupport", "_state$volatile _state"));

    private enum Kind {
        JOB,
        /** A state of a job that can still be given a result. */
        ACTIVE,
        /** The body of a {@code sequence} or its kin, which runs as a part of whoever asks it for a value. */
        GENERATOR,
        OTHER
    }

    private static final ClassValue<Kind> KINDS = new ClassValue<>() {
        @Override
        protected Kind computeValue(Class<?> type) {
            return switch (type.getName()) {
                case KOTLINX + "JobSupport" -> Kind.JOB;
                case KOTLINX + "Empty", KOTLINX + "JobNode", KOTLINX + "NodeList" -> Kind.ACTIVE;
                case STANDARD + "RestrictedContinuationImpl" -> Kind.GENERATOR;
                default -> type.getSuperclass() == null ? Kind.OTHER : get(type.getSuperclass());
            };
        }
    };

    private Continuations() {}

    /** Null for the completion of a whole coroutine. */
    static Object callerOf(Object continuation) {
        return CALLERS.next(continuation);
    }

    /**
     * What stands for the coroutine of {@code continuation}: its job or else its outermost frame, since coroutines may
     * share any other completion. Null for a generator.
     */
    static Object rootOf(Object continuation) {
        Object frame = continuation;
        for (Object caller; (caller = callerOf(continuation)) != null; continuation = caller) {
            frame = continuation;
        }
        return isJob(continuation) ? continuation : KINDS.get(frame.getClass()) == Kind.GENERATOR ? null : frame;
    }

    static boolean isJob(Object object) {
        return KINDS.get(object.getClass()) == Kind.JOB;
    }

    static boolean isActive(Object job) {
        Object state = STATES.next(job);
        return state != null && KINDS.get(state.getClass()) == Kind.ACTIVE;
    }

    static Object parentOf(Object job) {
        Object node = PARENTS.next(job);
        return node == null ? null : PARENTS.next(node);
    }

    /** Whether {@code result} is how a suspending function says that its real result will come later. */
    public static boolean isSuspension(Object result) {
        return result instanceof Enum<?> marker && marker.name().equals("COROUTINE_SUSPENDED")
                && isA(marker, "kotlin.coroutines.intrinsics.CoroutineSingletons");
    }

    /** Whether a continuation that is resumed with {@code result} throws. */
    static boolean isFailure(Object result) {
        return isA(result, "kotlin.Result$Failure");
    }

    public static boolean isA(Object object, String type) {
        return object != null && object.getClass().getName().equals(type);
    }
}

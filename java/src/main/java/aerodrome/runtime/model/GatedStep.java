package aerodrome.runtime.model;

import aerodrome.runtime.Manner;
import aerodrome.runtime.Session;
import aerodrome.runtime.hunt.Steps;
import aerodrome.runtime.hunt.Values;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Gate;
import jdk.internal.vm.annotation.Hidden;

/**
 * A call to a channel or flow, made as one step with its report, as in {@link Ordered}.
 *
 * <p>A call that has taken effect may go on to run the coroutines that it has woken, on its own thread. The step ends
 * before the first of those, which would find the gate shut and its cause unreported.
 */
abstract class GatedStep implements Runnable {
    final KotlinCall call;
    final Shadow shadow;
    private int previousHolder;
    private boolean isOpen;
    private boolean isOperation;

    GatedStep(Call call, Shadow shadow) {
        this.call = (KotlinCall) call;
        this.shadow = shadow;
    }

    /** Reports a call that has returned {@code result} or, if that is {@link Values#UNKNOWN}, has woken a coroutine. */
    abstract Manner report(Object result);

    @Hidden
    final Object take(boolean maySuspend) {
        Context context = call.context;
        Steps.approach(context, shadow, 0, call.site);
        Gate gate = shadow.guard();
        Runnable outer = context.beforeSwitch;
        previousHolder = gate.enter(context);
        isOpen = previousHolder != Gate.SHUT;
        try {
            isOperation = isOpen && Session.HUNTS && Steps.begin(context, shadow, 0);
            context.beforeSwitch = this;
            Object result = maySuspend ? call.proceedOrSuspend() : call.proceed();
            if (isOpen) {
                end(report(result));
            }
            return result;
        } finally {
            context.beforeSwitch = outer;
            if (isOpen) {
                // Stores, as a call could overflow the stack again.
                isOpen = false;
                gate.holder = previousHolder;
                context.gatesHeld--;
            }
            endOperation(Manner.THREW);
        }
    }

    @Override
    public final void run() {
        if (isOpen) {
            end(report(Values.UNKNOWN));
        }
    }

    private void end(Manner manner) {
        endOperation(manner);
        shadow.guard().holder = previousHolder;
        call.context.gatesHeld--;
        isOpen = false;
    }

    private void endOperation(Manner manner) {
        if (isOperation) {
            isOperation = call.context.operating = false;
            Steps.end(call.context, manner);
        }
    }
}

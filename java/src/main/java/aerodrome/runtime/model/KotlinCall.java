package aerodrome.runtime.model;

import aerodrome.runtime.coroutines.Continuations;
import aerodrome.runtime.coroutines.Coroutine;
import aerodrome.runtime.coroutines.Mount;
import aerodrome.runtime.names.Site;
import aerodrome.runtime.threads.Context;
import java.lang.invoke.MethodHandle;
import jdk.internal.vm.annotation.Hidden;

/** A call to kotlinx.coroutines. It is made through a handle, because the boot loader cannot see that library. */
public final class KotlinCall extends Call implements Coroutine.Pending {
    private final MethodHandle method;

    private KotlinCall(Object receiver, Object[] arguments, MethodHandle method, Context context, int site) {
        super(receiver, arguments, context, site, 'L');
        this.method = method;
    }

    /** In place of the call. The receiver of a static method is its first argument. */
    @Hidden
    public static Object make(Object receiver, Object[] arguments, MethodHandle method, Context context, int site) {
        KotlinCall call = new KotlinCall(receiver, arguments, method, context, site);
        Binding binding = Site.at(site).binding;
        if (receiver == null) {
            return call.proceed();
        }
        call.owner = KotlinModels.ownerOf(receiver);
        return binding.intercepts(call.owner, context, site) ? binding.perform(call) : call.proceed();
    }

    @Hidden
    @Override
    protected Object proceed() {
        Object[] all = arguments;
        try {
            return switch (all.length) {
                case 0 -> method.invoke(receiver);
                case 1 -> method.invoke(receiver, all[0]);
                case 2 -> method.invoke(receiver, all[0], all[1]);
                case 3 -> method.invoke(receiver, all[0], all[1], all[2]);
                default -> method.invoke(receiver, all[0], all[1], all[2], all[3]);
            };
        } catch (Throwable thrown) {
            throw KotlinCall.<RuntimeException>undeclared(thrown);
        }
    }

    @SuppressWarnings("unchecked")
    private static <T extends Throwable> T undeclared(Throwable thrown) throws T {
        throw (T) thrown;
    }

    /** Makes a call that may suspend. If it does, its model hears of the result when the coroutine is resumed. */
    @Hidden
    Object proceedOrSuspend() {
        Coroutine coroutine = context.coroutine;
        if (coroutine != null) {
            // Now, because an unconfined dispatcher may resume the coroutine before the call returns.
            coroutine.pending = this;
        }
        boolean suspends = false;
        try {
            Object result = proceed();
            suspends = Continuations.isSuspension(result);
            return result;
        } finally {
            if (coroutine == null && suspends) {
                Mount.warnOfUnknownStart(continuation());
            } else if (coroutine != null && !suspends) {
                coroutine.pending = null;
            }
        }
    }

    /** No modelled function has more than one argument before it. Those that stand for defaults come after it. */
    @Override
    public Object continuation() {
        return arguments[Math.min(arguments.length, 2) - 1];
    }

    @Override
    public int site() {
        return site;
    }

    @Override
    public void complete(Object result) {
        Site.at(site).binding.complete(this, result);
    }
}

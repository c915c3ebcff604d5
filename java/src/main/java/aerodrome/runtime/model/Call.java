package aerodrome.runtime.model;

import aerodrome.runtime.Native;
import aerodrome.runtime.names.Site;
import aerodrome.runtime.threads.Context;
import java.util.Collection;
import java.util.Map;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.Hidden;

/** A call that a {@link Model} is to make on the program's behalf. The agent generates a subclass for each method. */
public abstract class Call {
    static final Object[] NOTHING = {};

    public final Object receiver;
    /** Boxed. */
    public final Object[] arguments;
    final Context context;
    final int site;
    /** The first letter of the return type's descriptor. */
    final char returns;
    /** The object whose variables the call reaches: the receiver or, if that is a view, the collection behind it. */
    Object owner;
    /** The innermost iterator and the outermost wrapper's mutex on the way there, or null. */
    Object iterator;
    Object mutex;

    protected Call(Object receiver, Object[] arguments, Context context, int site, char returns) {
        this.receiver = receiver;
        this.owner = receiver;
        this.arguments = arguments;
        this.context = context;
        this.site = site;
        this.returns = returns;
    }

    /**
     * Before a call that may be to a modelled object. If this returns true, the call must go through {@link #dispatch}.
     * Otherwise all has been said, and the program makes the call itself.
     */
    public static boolean intercepts(Object receiver, Context context, int site) {
        return receiver != null && Binding.of(Site.at(site), receiver.getClass()).intercepts(receiver, context, site);
    }

    /** Makes the real call. Whatever it throws passes through undeclared. */
    protected abstract Object proceed();

    @Hidden
    @DontInline
    public final Object dispatch() {
        return Binding.of(Site.at(site), receiver.getClass()).perform(this);
    }

    /** Whether {@code result} is anything but a method's way of saying no: false, or null. */
    final boolean succeeded(Object result) {
        return returns == 'V' || (returns == 'Z' ? (Boolean) result : result != null);
    }

    /** The same, for a method that may instead answer how many elements it has added or removed. */
    final boolean changedAny(Object result) {
        return returns == 'I' ? (Integer) result != 0 : succeeded(result);
    }

    /** A copy of the elements of a collection, or of the keys of a map. It is empty if they cannot be had safely. */
    final Object[] elementsOf(Object source) {
        if (source != null && source.getClass().getClassLoader() != null
                && !source.getClass().getName().startsWith("kotlin.collections.")) {
            // Its iterator may work only once.
            Native.warn("operations on many keys at once are not checked where the keys come from the class "
                    + source.getClass().getName());
            return NOTHING;
        }
        context.muted++;
        try {
            return (source instanceof Map<?, ?> map ? map.keySet() : (Collection<?>) source).toArray();
        } catch (RuntimeException badSource) {
            // The call itself is about to say so.
            return NOTHING;
        } finally {
            context.muted--;
        }
    }
}

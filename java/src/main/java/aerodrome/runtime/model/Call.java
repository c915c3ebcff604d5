package aerodrome.runtime.model;

import aerodrome.runtime.Site;
import aerodrome.runtime.Strand;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.Hidden;

/** A call that a {@link Model} is to make on the program's behalf. The agent generates a subclass for each method. */
public abstract class Call {
    public final Object receiver;
    /** Boxed. */
    public final Object[] arguments;
    final Strand strand;
    final int site;
    /** The first letter of the return type's descriptor. */
    final char returns;

    protected Call(Object receiver, Object[] arguments, Strand strand, int site, char returns) {
        this.receiver = receiver;
        this.arguments = arguments;
        this.strand = strand;
        this.site = site;
        this.returns = returns;
    }

    /**
     * Before a call that may be to a modelled object. If this returns true, the call must go through {@link #dispatch}.
     * Otherwise all has been said, and the program makes the call itself.
     */
    public static boolean intercepts(Object receiver, Strand strand, int site) {
        return receiver != null && Binding.of(Site.at(site), receiver.getClass()).intercepts(receiver, strand, site);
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
}

package aerodrome.runtime.model;

import aerodrome.runtime.Session;
import aerodrome.runtime.names.Site;
import aerodrome.runtime.threads.Context;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;
import jdk.internal.vm.annotation.Hidden;
import jdk.internal.vm.annotation.Stable;

/** What a method means on one class of receiver. */
public final class Binding {
    static final Binding NONE = new Binding(null, null, null);

    /** Null unless this is remembered for one class. */
    @Stable private final Class<?> type;
    @Stable private final Model<Object> model;
    @Stable private final Object verb;

    @SuppressWarnings("unchecked")
    Binding(Class<?> type, Model<?> model, Object verb) {
        this.type = type;
        this.model = (Model<Object>) model;
        this.verb = verb;
    }

    @ForceInline
    static Binding of(Site site, Class<?> type) {
        Binding known = site.binding;
        return known != null && known.type == type ? known : lookUp(site, type);
    }

    @DontInline
    private static Binding lookUp(Site site, Class<?> type) {
        Model<?> model = Models.of(type, site.name());
        Binding binding = model == null ? NONE : model.bindingOf(site.name());
        // A site lives for ever, so it may hold only a class that does too.
        if (site.binding == null && !type.isHidden()
                && (type.getClassLoader() == null || type.getClassLoader() == ClassLoader.getSystemClassLoader())) {
            site.binding = binding.on(type);
        }
        return binding;
    }

    Binding on(Class<?> type) {
        return new Binding(type, model, verb);
    }

    @ForceInline
    boolean isFor(Class<?> type) {
        return this.type == type;
    }

    /** Whether the object gets a shadow even from a thread that leaves no marks. */
    @ForceInline
    boolean isOrdered() {
        return model instanceof Ordered && (!Session.HUNTS || model.isThreadSafe());
    }

    boolean explains(Object receiver) {
        return model != null && model.explains(verb, receiver);
    }

    @ForceInline
    boolean intercepts(Object receiver, Context context, int site) {
        return model != null && context.prepare() && (!Session.HUNTS || context.isRecording() || model.isThreadSafe())
                && model.intercepts(verb, receiver, context, site);
    }

    @Hidden
    @ForceInline
    Object perform(Call call) {
        return model == null ? call.proceed() : model.perform(verb, call);
    }

    /** A call that had suspended has come to {@code result}. */
    void complete(KotlinCall call, Object result) {
        ((KotlinModel<Object>) model).complete(verb, call, result);
    }
}

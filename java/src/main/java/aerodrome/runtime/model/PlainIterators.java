package aerodrome.runtime.model;

import aerodrome.runtime.threads.Context;
import jdk.internal.vm.annotation.ForceInline;
import jdk.internal.vm.annotation.Hidden;
import jdk.internal.vm.annotation.Stable;

/**
 * The iterators and entries of plain maps and sets. A synchronized wrapper hands them out as they are, so only the
 * owner can tell whether it is one variable or has one for each key.
 */
final class PlainIterators extends Model<PlainIterators.Meanings> {
    record Meanings(@Stable Binding whole, @Stable Binding byKey) {}

    private final Model<?> whole;

    PlainIterators(Model<?> whole) {
        this.whole = whole;
    }

    @Override
    Binding bindingOf(String method) {
        return new Binding(null, this, new Meanings(whole.bindingOf(method), KeyedIterators.MODEL.bindingOf(method)));
    }

    @Override
    boolean explains(Meanings meanings, Object owner) {
        return meanings.whole.explains(owner);
    }

    @ForceInline
    @Override
    boolean intercepts(Meanings meanings, Object owner, Context context, int site) {
        return Entries.areKept(owner, context, site)
                ? meanings.byKey.intercepts(owner, context, site)
                : meanings.whole.intercepts(owner, context, site);
    }

    @Hidden
    @Override
    Object perform(Meanings meanings, Call call) {
        return (Entries.areKept(call.owner, call.context, call.site) ? meanings.byKey : meanings.whole).perform(call);
    }
}

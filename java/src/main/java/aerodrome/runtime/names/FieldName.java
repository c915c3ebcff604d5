package aerodrome.runtime.names;

import aerodrome.runtime.Native;
import aerodrome.runtime.threads.Context;
import java.lang.ref.WeakReference;

/**
 * A field as an instruction names it.
 *
 * @param owner the class that the instruction names
 * @param declarer the class that declares the field, or null if the class files could not tell
 * @param ordered whether the instruction was rewritten as an access to a volatile field
 */
public record FieldName(
        WeakReference<ClassLoader> loader, String owner, String declarer, String name, boolean ordered) {
    Variable resolve(Context context) {
        context.muted++;
        try {
            for (Class<?> type = Class.forName(owner, false, loader.get()); type != null; type = type.getSuperclass()) {
                Layout layout = Layout.of(type);
                if (layout != null && (declarer == null ? layout.declares(name) : type.getName().equals(declarer))) {
                    return variable(layout, type);
                }
            }
        } catch (ClassNotFoundException | LinkageError unlinkable) {
            // The instruction itself is about to say so.
        } finally {
            context.muted--;
        }
        return Variable.UNTRACKED;
    }

    private Variable variable(Layout layout, Class<?> type) {
        if (layout.isVolatile(name) && !ordered) {
            Native.warn("the volatile field " + type.getName() + "." + name
                    + " is not checked in code that was loaded before it");
            return Variable.UNTRACKED;
        }
        return layout.variable(type, name);
    }
}

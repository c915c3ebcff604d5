package aerodrome.runtime.model;

import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.threads.Context;
import java.util.HashMap;
import java.util.Map;

/** The meaning of a family of the JDK's classes. It sorts their methods, by name, into verbs of type {@code V}. */
abstract class Model<V> {
    final Map<String, Binding> bindings = new HashMap<>();

    /** Gives the same meaning to each of {@code methods}, which spaces separate. */
    final void define(V verb, String methods) {
        for (String method : methods.split(" ")) {
            bindings.put(method, new Binding(null, this, verb));
        }
    }

    /** What {@code method} means, which may be {@link Binding#NONE}. */
    Binding bindingOf(String method) {
        return bindings.getOrDefault(method, Binding.NONE);
    }

    /** The model of the {@link Views} that show {@code aspect} of an object of class {@code owner}. */
    Model<?> through(Aspect aspect, Class<?> owner) {
        return this;
    }

    /** False if the model would hand this call on to another, which has no meaning for it. */
    boolean explains(V verb, Object receiver) {
        return true;
    }

    /** The shadow that bears the name of {@code object}, or null. */
    Shadow shadowOf(Object object) {
        return Shadow.findOrMake(object);
    }

    /** False if the program must lock around calls itself. A hunt then sees only those that are made under a lock. */
    boolean isThreadSafe() {
        return true;
    }

    /** See {@link Call#intercepts}. A call to a view comes here with its owner as the receiver. */
    boolean intercepts(V verb, Object receiver, Context context, int site) {
        return true;
    }

    /** Makes the call, and reports it. */
    abstract Object perform(V verb, Call call);
}

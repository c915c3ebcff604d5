package aerodrome.runtime.model;

import aerodrome.runtime.Strand;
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

    /** See {@link Call#intercepts}. */
    boolean intercepts(V verb, Object receiver, Strand strand, int site) {
        return true;
    }

    /** Makes the call, and reports it. */
    abstract Object perform(V verb, Call call);
}

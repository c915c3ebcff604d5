package aerodrome.runtime.names;

import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.support.WeakTable;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The fields that one instrumented class declares. Final ones are not tracked: nothing can conflict with them. */
public final class Layout {
    /** The field, added to a class, in which its objects keep their {@link Shadow} for that class. */
    public static final String SHADOW_FIELD = "$aerodrome";

    private static final WeakTable<Map<String, Layout>> BY_LOADER = new WeakTable<>();

    private final Map<String, Integer> modifiers;
    private final List<String> instanceFields = new ArrayList<>();
    private final List<String> staticFields = new ArrayList<>();
    private final boolean hasShadowField;
    private final Shape shape;
    private final Shadow statics;

    /** {@code modifiers} has the access flags of each field. */
    public Layout(String type, Map<String, Integer> modifiers, boolean hasShadowField) {
        this.modifiers = modifiers;
        this.hasShadowField = hasShadowField;
        for (Map.Entry<String, Integer> field : modifiers.entrySet()) {
            if (!Modifier.isFinal(field.getValue())) {
                (Modifier.isStatic(field.getValue()) ? staticFields : instanceFields).add(field.getKey());
            }
        }
        shape = new Shape.Fields(type, instanceFields);
        statics = new Shadow(null, new Shape.Fields(type, staticFields), staticFields.size());
    }

    /** Notes that a class is instrumented. Transforming it again changes nothing. */
    public static synchronized void register(ClassLoader loader, String type, Layout layout) {
        BY_LOADER.putIfAbsent(loader, new HashMap<>(), false).putIfAbsent(type, layout);
    }

    /** Null unless the class is instrumented. */
    public static synchronized Layout of(Class<?> type) {
        Map<String, Layout> layouts = type.getClassLoader() == null ? null : BY_LOADER.get(type.getClassLoader());
        return layouts == null ? null : layouts.get(type.getName());
    }

    boolean declares(String field) {
        return modifiers.containsKey(field);
    }

    boolean isVolatile(String field) {
        return Modifier.isVolatile(modifiers.getOrDefault(field, 0));
    }

    Variable variable(Class<?> type, String field) {
        if (instanceFields.contains(field)) {
            return new Variable(Memory.offset(type, SHADOW_FIELD), shape, instanceFields.indexOf(field), null);
        }
        return staticFields.contains(field)
                ? new Variable(0, null, staticFields.indexOf(field), statics)
                : Variable.UNTRACKED;
    }

    /** Adds the tracked fields that {@code type} declares to {@code variables}, under their offsets. */
    public void listByOffset(Class<?> type, boolean statics, Map<Long, Variable> variables) {
        for (String field : statics ? staticFields : instanceFields) {
            variables.put(Memory.offset(type, field), variable(type, field));
        }
    }

    /** The way to a shadow that objects of {@code type} carry in themselves, or null. */
    public static Variable anyShadow(Class<?> type) {
        for (; type != null; type = type.getSuperclass()) {
            Layout layout = of(type);
            if (layout != null && layout.hasShadowField) {
                return new Variable(Memory.offset(type, SHADOW_FIELD), layout.shape, 0, null);
            }
        }
        return null;
    }
}

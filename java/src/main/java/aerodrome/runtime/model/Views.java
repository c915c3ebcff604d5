package aerodrome.runtime.model;

import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.support.Memory;
import aerodrome.runtime.threads.Context;
import java.lang.reflect.Field;
import java.util.Collection;
import java.util.Enumeration;
import java.util.Hashtable;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;
import jdk.internal.vm.annotation.Hidden;
import jdk.internal.vm.annotation.Stable;

/**
 * A class whose objects keep their contents in another: an iterator, a view, a wrapper, or a set that is made of a map.
 * A call to one is a call to the model of the collection behind it, its <em>owner</em>, which a field leads to.
 */
final class Views extends Model<Views.Route> {
    /** What the JDK calls that field. An iterator that has another inside it is followed through that one. */
    private static final String[] LINKS = "i it this$1 this$0 root base map m c list al q".split(" ");
    private static final List<Class<?>> FAMILIES =
            List.of(Collection.class, Map.class, Iterator.class, Enumeration.class, Map.Entry.class);
    private static final String SYNCHRONIZED = "java.util.Collections$Synchronized";
    private static final Set<String> OF_ITERATORS = Methods.setOf(Methods.STEPS + " remove add set");
    private static final Set<String> CHANGES = Methods.setOf(Methods.ATTEMPTS + " " + Methods.WRITES);

    @Stable private final long link;
    /** Where a synchronized wrapper keeps its mutex; 0 in any other view. */
    @Stable private final long mutex;
    /** Whether the program knows the owner only as this view, whose class reports should therefore name. */
    @Stable private final boolean hidesOwner;
    @Stable private final Aspect aspect;
    private final boolean unmodifiable;
    private final Map<String, Binding> routes = new ConcurrentHashMap<>();

    private Views(Class<?> type, Field link) {
        String name = type.getName();
        this.link = Memory.offset(link);
        mutex = name.startsWith(SYNCHRONIZED) ? Memory.offset(Memory.field(type, "mutex")) : 0;
        hidesOwner = mutex != 0 || !name.contains("$") || name.endsWith("$KeySetView") || name.endsWith("SetFromMap");
        aspect = Aspect.of(type);
        unmodifiable = name.contains("$Unmodifiable");
    }

    /** The model of a class of the JDK, or null if it is no view. */
    static Views of(Class<?> type) {
        String home = type.getPackageName();
        if (!(home.equals("java.util") || home.equals("java.util.concurrent"))
                || !isInFamily(type)
                || type.getName().startsWith("java.util.ImmutableCollections")
                // Properties has a map inside it, but also methods of its own.
                || Hashtable.class.isAssignableFrom(type)) {
            return null;
        }
        for (String name : LINKS) {
            Field link = Memory.field(type, name);
            if (link != null && isInFamily(link.getType())) {
                return new Views(type, link);
            }
        }
        return null;
    }

    private static boolean isInFamily(Class<?> type) {
        for (Class<?> family : FAMILIES) {
            if (family.isAssignableFrom(type)) {
                return true;
            }
        }
        return false;
    }

    /** The owner of {@code object}, which is itself if it is no view. Null for a mock, made without a constructor. */
    static Object ownerOf(Object object) {
        while (object != null && Models.of(object.getClass()) instanceof Views view) {
            object = Memory.reference(object, view.link);
        }
        return object;
    }

    @Override
    Binding bindingOf(String method) {
        Binding binding = routes.get(method);
        if (binding == null) {
            boolean reachesOwner = aspect.isCollection()
                    || (aspect == Aspect.ENTRY ? method.equals("setValue") : OF_ITERATORS.contains(method));
            binding = reachesOwner ? follow(method, aspect, false) : Binding.NONE;
            routes.put(method, binding);
        }
        return binding;
    }

    /** What {@code method} means here, when it has come through views that show {@code outer}. */
    private Binding follow(String method, Aspect outer, boolean synchronised) {
        if (unmodifiable && CHANGES.contains(method)) {
            return Binding.NONE;
        }
        return new Binding(null, this, new Route(method, outer.over(aspect), synchronised || mutex != 0));
    }

    @ForceInline
    @Override
    boolean intercepts(Route route, Object view, Context context, int site) {
        Object inner = Memory.plainReference(view, link);
        if (inner == null) {
            return false;
        }
        Binding binding = route.into(inner.getClass());
        if (hidesOwner && (context.isRecording() || binding.isOrdered()) && Memory.isUnhashed(inner)) {
            introduce(view, inner);
        }
        boolean intercepts = binding.intercepts(inner, context, site);
        if (aspect == Aspect.ENTRIES && !Memory.isUnhashed(inner)) {
            context.iterated.add(inner);
        }
        return intercepts;
    }

    /** Gives the owner a shadow that is named after the view. The hash keeps this from being done twice. */
    @DontInline
    private void introduce(Object view, Object inner) {
        System.identityHashCode(inner);
        Object owner = ownerOf(inner);
        if (owner != null && Shadow.find(owner) == null) {
            shadowOf(view);
        }
    }

    @Override
    boolean explains(Route route, Object view) {
        Object inner = Memory.reference(view, link);
        return route.into(inner.getClass()).explains(inner);
    }

    @Override
    Shadow shadowOf(Object view) {
        Object inner = Memory.reference(view, link);
        if (inner == null) {
            return null;
        }
        Model<?> model = Models.of(inner.getClass());
        Shadow shadow = model != null ? model.shadowOf(inner) : null;
        if (shadow == null && mutex != 0 && ownerOf(inner) != null) {
            shadow = Shadow.findOrMake(ownerOf(inner));
        }
        if (shadow != null && hidesOwner) {
            shadow.shape.setClass(view.getClass());
        }
        return shadow;
    }

    @Hidden
    @Override
    Object perform(Route route, Call call) {
        Object view = call.owner;
        if (mutex != 0 && call.mutex == null && route.aspect.isCollection()) {
            call.mutex = Memory.reference(view, mutex);
        } else if (aspect == Aspect.ITERATOR) {
            call.iterator = view;
        }
        call.owner = Memory.reference(view, link);
        return route.into(call.owner.getClass()).perform(call);
    }

    /** One method's way from a view to its owner: what it means for each class that the view may lead to. */
    static final class Route extends ClassValue<Binding> {
        private final String method;
        private final Aspect aspect;
        /** Whether the way has led through a synchronized wrapper. */
        private final boolean synchronised;
        /** Most views lead to one class only. */
        @Stable private Binding first;

        Route(String method, Aspect aspect, boolean synchronised) {
            this.method = method;
            this.aspect = aspect;
            this.synchronised = synchronised;
        }

        @ForceInline
        Binding into(Class<?> type) {
            Binding known = first;
            return known != null && known.isFor(type) ? known : lookUp(type);
        }

        @DontInline
        private Binding lookUp(Class<?> type) {
            Binding binding = get(type);
            if (first == null && type.getClassLoader() == null) {
                first = binding;
            }
            return binding;
        }

        @Override
        protected Binding computeValue(Class<?> type) {
            Model<?> model = Models.of(type);
            if (model instanceof Views inner) {
                return inner.follow(method, aspect, synchronised).on(type);
            }
            model = synchronised && aspect.isCollection() ? Models.inWrapper(type) : model;
            Aspect shown = Set.class.isAssignableFrom(type) ? aspect.over(Aspect.KEYS) : aspect;
            return (model == null ? Binding.NONE : model.through(shown, type).bindingOf(method)).on(type);
        }
    }
}

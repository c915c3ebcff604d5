package aerodrome.watched;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import aerodrome.runtime.model.Models;
import java.lang.invoke.MethodHandles;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListSet;
import java.util.concurrent.CopyOnWriteArraySet;
import java.util.concurrent.DelayQueue;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ForkJoinTask;
import java.util.concurrent.FutureTask;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import java.util.concurrent.atomic.AtomicLongFieldUpdater;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;
import jdk.internal.misc.Unsafe;
import org.junit.jupiter.api.Test;

/** Every public method of every modelled class has a model, or a reason in {@link Reasons} for having none. */
class CoverageIT {
    private static final String TAKES_VIEW =
            "(?i).*(?<!spl)(iterator|keySet|values|entrySet|reversed|keys|elements)|(sub|head|tail|descending).*";

    static volatile int total;
    volatile int small;
    volatile long large;
    volatile Object any;

    private static List<Method> methodsOf(Class<?> type) {
        return Arrays.stream(type.getMethods())
                .filter(method -> !Modifier.isStatic(method.getModifiers()))
                .filter(method -> method.getDeclaringClass() != Object.class)
                .toList();
    }

    /** An object of each class that has a model under its own name. */
    private static List<Object> named() throws ReflectiveOperationException {
        List<Object> objects = new ArrayList<>();
        for (String name : Models.classNames()) {
            Class<?> type = Class.forName(name);
            if (type == EnumSet.class) {
                objects.add(EnumSet.allOf(TimeUnit.class));
            } else if (type == EnumMap.class) {
                objects.add(new EnumMap<>(Map.of(TimeUnit.DAYS, 1)));
            } else if (type == ArrayBlockingQueue.class) {
                objects.add(new ArrayBlockingQueue<>(2));
            } else if (Collection.class.isAssignableFrom(type) || Map.class.isAssignableFrom(type)) {
                objects.add(type.getConstructor().newInstance());
            } else {
                objects.add(Unsafe.getUnsafe().allocateInstance(type));
            }
        }
        return objects;
    }

    private static List<Object> handles() throws ReflectiveOperationException {
        return List.of(
                MethodHandles.lookup().findVarHandle(CoverageIT.class, "small", int.class),
                MethodHandles.lookup().findStaticVarHandle(CoverageIT.class, "total", int.class),
                MethodHandles.arrayElementVarHandle(Object[].class),
                AtomicIntegerFieldUpdater.newUpdater(CoverageIT.class, "small"),
                AtomicLongFieldUpdater.newUpdater(CoverageIT.class, "large"),
                AtomicReferenceFieldUpdater.newUpdater(CoverageIT.class, Object.class, "any"));
    }

    private static List<Object> madeOfOthers() {
        return List.of(
                new LinkedHashMap<>(), new HashSet<>(), new LinkedHashSet<>(), new TreeSet<>(),
                new ConcurrentSkipListSet<>(), new CopyOnWriteArraySet<>(), ConcurrentHashMap.newKeySet(),
                Collections.newSetFromMap(new ConcurrentHashMap<>()),
                Collections.synchronizedCollection(new ArrayDeque<>()),
                Collections.synchronizedList(new ArrayList<>()),
                Collections.synchronizedNavigableSet(new TreeSet<>()),
                Collections.synchronizedNavigableMap(new TreeMap<>()));
    }

    /** Gives a collection an element, so that its iterators have an entry to show. */
    @SuppressWarnings("unchecked")
    private static void fill(Object object) {
        if (object instanceof Map<?, ?> map && map.isEmpty()) {
            ((Map<Integer, Integer>) map).put(0, 0);
        } else if (object instanceof Collection<?> collection && collection.isEmpty()
                && !(object instanceof DelayQueue || object instanceof SynchronousQueue)) {
            ((Collection<Integer>) collection).add(0);
        }
    }

    /** The iterators and views that {@code object} hands out, or the entry that it does if it is an iterator. */
    private static List<Object> viewsOf(Object object) throws IllegalAccessException {
        if (object instanceof Iterator<?> each) {
            return each.hasNext() && each.next() instanceof Map.Entry<?, ?> entry ? List.of(entry) : List.of();
        }
        List<Object> views = new ArrayList<>();
        for (Method method : publicMethodsOf(object)) {
            if (method.getName().matches(TAKES_VIEW) && method.getReturnType().getName().startsWith("java.util.")) {
                Class<?>[] types = method.getParameterTypes();
                Object[] arguments = new Object[types.length];
                Arrays.setAll(arguments, i -> types[i] == boolean.class ? (Object) true : (Object) 0);
                try {
                    views.add(method.invoke(object, arguments));
                } catch (InvocationTargetException outOfRange) {
                    // Another overload gives the same class of view.
                }
            }
        }
        return views;
    }

    /** Those that the program can call, which a public class or interface declares. */
    private static List<Method> publicMethodsOf(Object object) {
        List<Method> methods = new ArrayList<>();
        Queue<Class<?>> types = new ArrayDeque<>(List.of(object.getClass()));
        for (Class<?> type; (type = types.poll()) != null; ) {
            if (Modifier.isPublic(type.getModifiers())) {
                methodsOf(type).stream()
                        .filter(method -> Modifier.isPublic(method.getDeclaringClass().getModifiers()))
                        .forEach(methods::add);
            } else {
                types.addAll(List.of(type.getInterfaces()));
                if (type.getSuperclass() != null) {
                    types.add(type.getSuperclass());
                }
            }
        }
        return methods;
    }

    private static void addWithViews(Object object, Set<Class<?>> seen, List<Object> all)
            throws IllegalAccessException {
        if (seen.add(object.getClass())) {
            all.add(object);
            for (Object view : viewsOf(object)) {
                addWithViews(view, seen, all);
            }
        }
    }

    @Test
    void everyMethodHasAModelOrAReason() throws ReflectiveOperationException {
        List<Object> roots = named();
        roots.addAll(madeOfOthers());
        List<Object> all = new ArrayList<>(handles());
        for (Object root : roots) {
            fill(root);
            addWithViews(root, new HashSet<>(), all);
        }
        assertTrue(all.size() > 2 * roots.size(), "the views were not found");
        Map<String, Set<String>> gaps = new TreeMap<>();
        for (Object object : all) {
            for (Method method : methodsOf(object.getClass())) {
                if (!Models.explains(object, method.getName()) && !Reasons.excuse(object.getClass(), method)) {
                    gaps.computeIfAbsent(object.getClass().getName(), name -> new TreeSet<>()).add(method.getName());
                }
            }
        }
        assertEquals(Map.of(), gaps);
    }

    /** These are modelled by hooks inside the JDK, so a method that a new JDK adds must be looked at by hand. */
    @Test
    void everyMethodOfTasksAndPoolsIsAccountedFor() {
        Set<String> gaps = new TreeSet<>();
        for (Class<?> type : List.of(
                FutureTask.class, ForkJoinTask.class, CompletableFuture.class, ForkJoinPool.class,
                ScheduledThreadPoolExecutor.class)) {
            for (Method method : methodsOf(type)) {
                if (!Reasons.excuse(type, method)) {
                    gaps.add(type.getSimpleName() + "." + method.getName());
                }
            }
        }
        assertEquals(Set.of(), gaps);
    }
}

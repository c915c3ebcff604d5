package aerodrome.runtime.model;

import aerodrome.runtime.Session;
import aerodrome.runtime.marks.Shadow;
import aerodrome.runtime.model.Ordered.Exclusion;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Hashtable;
import java.util.Map;
import java.util.Set;

/**
 * Which model a class has. It goes by names, so that no class is loaded only to be asked about.
 * The rewriter must know the class too: see {@code Bridge}.
 */
public final class Models {
    private static final Model<?> MONITORS = new Monitors();

    private static final Model<?> CONCURRENT_MAPS = new Keyed(Exclusion.GATE, Aspect.MAP);
    private static final Model<?> CONCURRENT_LISTS = new Sequences(Exclusion.GATE);

    /** These classes, and their subclasses. */
    private static final Map<String, Model<?>> INHERITED = new HashMap<>();
    /** These classes alone. Their models take the object's monitor, which a subclass's methods might not. */
    private static final Map<String, Model<?>> EXACT = new HashMap<>();
    private static final Set<String> METHODS = new HashSet<>(MONITORS.bindings.keySet());
    private static final String UTIL = "java.util.";
    private static final String CONCURRENT = "java.util.concurrent.";
    private static final String ATOMIC = "java.util.concurrent.atomic.";
    private static final String LOCKS = "java.util.concurrent.locks.";

    private static final ClassValue<Model<?>> OF_CLASS = new ClassValue<>() {
        @Override
        protected Model<?> computeValue(Class<?> type) {
            Model<?> model = EXACT.get(type.getName());
            for (; model == null && type != null; type = type.getSuperclass()) {
                model = type.getClassLoader() == null ? ofJdkClass(type) : null;
            }
            return model;
        }
    };

    static {
        add(
                INHERITED,
                new PlainCollections(),
                UTIL,
                "ArrayList LinkedList ArrayDeque PriorityQueue HashMap TreeMap IdentityHashMap WeakHashMap EnumMap"
                        + " EnumSet BitSet");
        if (Session.HUNTS) {
            // To judge a get and a put under separate holds of a lock, a hunt must know whether they have one key.
            add(EXACT, new Keyed(Exclusion.NONE, Aspect.MAP), UTIL, "HashMap LinkedHashMap TreeMap");
        }
        add(EXACT, new Sequences(Exclusion.OWN_MONITOR), UTIL, "Vector Stack");
        add(EXACT, new Keyed(Exclusion.OWN_MONITOR, Aspect.MAP), UTIL, "Hashtable");
        add(INHERITED, new MapNodes.Hashed(HashMap.class, UTIL + "HashMap$Node"), UTIL, "HashMap$Node");
        add(INHERITED, new MapNodes.Hashed(Hashtable.class, UTIL + "Hashtable$Entry"), UTIL, "Hashtable$Entry");
        add(INHERITED, new MapNodes.Sorted(), UTIL, "TreeMap$Entry");
        add(EXACT, new Buffers(), "java.lang.", "StringBuffer");
        add(INHERITED, CONCURRENT_LISTS, CONCURRENT, "CopyOnWriteArrayList");
        add(INHERITED, CONCURRENT_MAPS, CONCURRENT, "ConcurrentHashMap ConcurrentSkipListMap");
        add(INHERITED, new Queues(), CONCURRENT,
                "ConcurrentLinkedQueue ConcurrentLinkedDeque ArrayBlockingQueue LinkedBlockingQueue LinkedBlockingDeque"
                        + " PriorityBlockingQueue DelayQueue SynchronousQueue LinkedTransferQueue");
        add(INHERITED, new Signals(false), CONCURRENT, "CountDownLatch Semaphore");
        add(INHERITED, new Signals(true), CONCURRENT, "CyclicBarrier");
        add(
                INHERITED,
                Atomics.scalars(),
                ATOMIC + "Atomic",
                "Boolean Integer Long Reference MarkableReference StampedReference");
        add(INHERITED, new Atomics.Elements(), ATOMIC + "Atomic", "IntegerArray LongArray ReferenceArray");
        add(INHERITED, new Adders(), ATOMIC, "LongAdder DoubleAdder LongAccumulator DoubleAccumulator");
        add(INHERITED, new Locks(), LOCKS, "StampedLock");
        add(INHERITED, new Locks("ReentrantReadWriteLock", "sync"), LOCKS, "ReentrantReadWriteLock");
        add(INHERITED, new Locks("StampedLock$ReadWriteLockView", "this$0"), LOCKS, "StampedLock$ReadWriteLockView");
        addLock("ReentrantLock", "sync", false);
        addLock("ReentrantReadWriteLock$WriteLock", "sync", false);
        addLock("ReentrantReadWriteLock$ReadLock", "sync", true);
        addLock("StampedLock$WriteLockView", "this$0", false);
        addLock("StampedLock$ReadLockView", "this$0", true);
        addLock("AbstractQueuedSynchronizer$ConditionObject", "this$0", false);
        addLock("AbstractQueuedLongSynchronizer$ConditionObject", "this$0", false);
        add(
                INHERITED,
                new Unmodelled("a Phaser", "arrive arriveAndAwaitAdvance arriveAndDeregister"),
                CONCURRENT,
                "Phaser");
        add(INHERITED, new Unmodelled("an Exchanger", "exchange"), CONCURRENT, "Exchanger");
        add(INHERITED, new Unsafes(), "", "sun.misc.Unsafe jdk.internal.misc.Unsafe");
    }

    private Models() {}

    private static void add(Map<String, Model<?>> table, Model<?> model, String prefix, String types) {
        for (String type : types.split(" ")) {
            table.put(prefix + type, model);
        }
        METHODS.addAll(model.bindings.keySet());
    }

    private static void addLock(String type, String core, boolean shared) {
        add(INHERITED, new Locks(type, core, shared), LOCKS, type);
    }

    private static Model<?> ofJdkClass(Class<?> type) {
        String name = type.getName();
        if (name.startsWith(ATOMIC) && name.contains("FieldUpdater$")) {
            return new Handles.OfField(type, "tclass", "offset");
        } else if (name.equals("java.lang.invoke.LazyInitializingVarHandle")) {
            return new Handles.OfStatic(type, true);
        } else if (!name.startsWith("java.lang.invoke.VarHandle")) {
            return INHERITED.containsKey(name) ? INHERITED.get(name) : Views.of(type);
        } else if (name.endsWith("$FieldInstanceReadOnly")) {
            return new Handles.OfField(type, "receiverType", "fieldOffset");
        }
        return name.endsWith("$Array")
                ? new Handles.OfElement()
                : name.endsWith("$FieldStaticReadOnly") ? new Handles.OfStatic(type, false) : null;
    }

    /** Whether any model gives a meaning to methods of this name. */
    public static boolean knows(String method) {
        return METHODS.contains(method);
    }

    /** The classes that have a model under their own name, as views and handles do not. */
    public static Set<String> classNames() {
        Set<String> names = new HashSet<>(INHERITED.keySet());
        names.addAll(EXACT.keySet());
        return names;
    }

    /** Whether a call of {@code method} on this object has a meaning. */
    public static boolean explains(Object receiver, String method) {
        Model<?> model = of(receiver.getClass(), method);
        boolean bridged = knows(method) || model instanceof Unsafes;
        return model != null && bridged && model.bindingOf(method).explains(receiver);
    }

    /** The shadow that bears the name of a modelled object, or of a bare one, which can only be a lock. Else null. */
    public static Shadow shadowOf(Object object) {
        Model<?> model = object.getClass() == Object.class ? MONITORS : of(object.getClass());
        return model == null ? KotlinModels.shadowOf(object) : model.shadowOf(object);
    }

    /**
     * Whether the object is thread-safe. Any use of such a one makes its shadow, so making that early costs nothing.
     */
    public static boolean isThreadSafe(Object object) {
        Model<?> model = of(Views.ownerOf(object).getClass());
        return model == null || model.isThreadSafe();
    }

    /** The model that explains calls of {@code method} on objects of {@code type}, or null. */
    static Model<?> of(Class<?> type, String method) {
        return MONITORS.bindings.containsKey(method) ? MONITORS : of(type);
    }

    static Model<?> of(Class<?> type) {
        return OF_CLASS.get(type);
    }

    /** The model of any collection, the program's own too, when it is reached through a synchronized wrapper. */
    static Model<?> inWrapper(Class<?> type) {
        boolean hasKeys = Map.class.isAssignableFrom(type) || Set.class.isAssignableFrom(type);
        return hasKeys ? CONCURRENT_MAPS : CONCURRENT_LISTS;
    }
}

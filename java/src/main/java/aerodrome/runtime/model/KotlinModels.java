package aerodrome.runtime.model;

import aerodrome.runtime.coroutines.Links;
import aerodrome.runtime.marks.Shadow;
import java.util.HashMap;
import java.util.Map;

/** Which model a call to kotlinx.coroutines has. It goes by the type that the call names. */
public final class KotlinModels {
    private static final String PACKAGE = "kotlinx.coroutines.";
    private static final Map<String, Model<?>> BY_TYPE = new HashMap<>();
    private static final Model<?> SELECTS = new Unmodelled(
            "a select expression", "getOnLock getOnSend getOnReceive getOnReceiveCatching getOnJoin getOnAwait");
    /** From a view or wrapper to the object behind it. */
    private static final Links OWNERS = new Links(Map.of(
            PACKAGE + "flow.ReadonlyStateFlow", "$$delegate_0",
            PACKAGE + "channels.ChannelCoroutine", "_channel",
            PACKAGE + "channels.BufferedChannel$BufferedChannelIterator", "this$0"));

    static {
        add(new Mutexes(), "sync.Mutex");
        add(new Permits(), "sync.Semaphore");
        add(new StateFlows(), "flow.StateFlow flow.MutableStateFlow flow.MutableSharedFlow");
        add(new Channels(), "channels.Channel channels.SendChannel channels.ReceiveChannel channels.ChannelIterator"
                + " channels.ProducerScope channels.ActorScope");
        add(new Jobs(), "Job CompletableJob Deferred CompletableDeferred AwaitKt JobKt");
    }

    private KotlinModels() {}

    private static void add(Model<?> model, String types) {
        for (String type : types.split(" ")) {
            BY_TYPE.put(PACKAGE + type, model);
        }
    }

    public static boolean knows(String type) {
        return BY_TYPE.containsKey(type);
    }

    /** What a method of {@code type} means, under its name in the source; or null. */
    public static Binding bindingOf(String type, String method) {
        Model<?> model = BY_TYPE.get(type);
        return model == null ? null : model.bindings.getOrDefault(method, SELECTS.bindings.get(method));
    }

    static Object ownerOf(Object receiver) {
        return OWNERS.last(receiver);
    }

    static boolean isInLibrary(Object object) {
        return object.getClass().getName().startsWith(PACKAGE);
    }

    /** The shadow that bears the name of an object of the library, or null for any other. */
    static Shadow shadowOf(Object object) {
        return isInLibrary(object) ? Shadow.findOrMake(ownerOf(object)) : null;
    }
}

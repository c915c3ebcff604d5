import java.util.Arrays;
import org.jctools.maps.NonBlockingHashMap;

/** A put whose compare-and-swap fails is not tried again, yet returns a value as if it had replaced it. */
public class MapExchange {
    private static final int THREADS = 4;

    public static void main(String[] args) throws Exception {
        var map = new NonBlockingHashMap<String, Object>();
        map.put("spare", new Object());
        Object[] held = new Object[THREADS + 1];
        Arrays.setAll(held, thread -> new Object());
        Stress.run(THREADS, 500, (thread, round) -> held[thread] = map.put("spare", held[thread]));
        held[THREADS] = map.get("spare");
        assert Arrays.stream(held).distinct().count() == held.length : "a buffer has two owners";
    }
}

import java.util.Map;
import org.eclipse.collections.impl.map.mutable.ConcurrentHashMap;

/** {@code removeIf} tests a value and then removes its key, which may have a new value by then. */
public class RemoveStale {
    static void sweep(Map<Integer, String> leases) {
        leases.values().removeIf("stale"::equals);
    }

    public static void main(String[] args) throws Exception {
        Map<Integer, String> leases = new ConcurrentHashMap<>();
        int rounds = 200;
        for (int lease = 0; lease < rounds; lease++) {
            leases.put(lease, "stale");
        }
        Stress.run(2, rounds, (thread, round) -> {
            if (thread == 0) {
                sweep(leases);
            } else {
                leases.put(round, "renewed");
            }
        });
        assert leases.size() == rounds : "a renewed lease was removed";
    }
}

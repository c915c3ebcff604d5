import java.time.Instant;
import software.amazon.lambda.powertools.parameters.cache.DataStore;

/** A key is found in a cache, and is gone when its value is fetched. */
public class ParameterCache {
    public static void main(String[] args) throws Exception {
        var store = new DataStore();
        Instant expiry = Instant.now().plusSeconds(3600);
        Stress.run(3, 300, (thread, round) -> {
            String key = "parameter" + round % 4;
            if (thread == 0) {
                store.remove(key);
            } else if (store.get(key) == null) {
                store.put(key, "value", expiry);
            }
        });
    }
}

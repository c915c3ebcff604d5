import java.util.Collection;
import java.util.Map;
import org.springframework.util.MimeTypeUtils;

/** Two readers each move a key to the end of an LRU queue, which then has it twice and grows without bound. */
public class MimeCache {
    private static final int CAPACITY = 64;

    private static Object field(Class<?> type, Object owner, String name) throws ReflectiveOperationException {
        var field = type.getDeclaredField(name);
        field.setAccessible(true);
        return field.get(owner);
    }

    public static void main(String[] args) throws Exception {
        for (int i = 0; i < CAPACITY; i++) {
            MimeTypeUtils.parseMimeType("text/x-" + i);
        }
        Stress.run(4, 300, (thread, round) -> MimeTypeUtils.parseMimeType("text/x-" + round % 3));
        Object lru = field(MimeTypeUtils.class, null, "cachedMimeTypes");
        int queued = ((Collection<?>) field(lru.getClass(), lru, "queue")).size();
        int cached = ((Map<?, ?>) field(lru.getClass(), lru, "cache")).size();
        assert queued == cached : queued + " keys are queued for " + cached + " entries";
    }
}

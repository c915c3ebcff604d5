import java.time.Duration;
import org.apache.commons.pool2.BasePooledObjectFactory;
import org.apache.commons.pool2.PooledObject;
import org.apache.commons.pool2.impl.DefaultPooledObject;
import org.apache.commons.pool2.impl.GenericObjectPool;

/** commons-pool2: threads borrow, return and invalidate the objects of a small pool, while its evictor runs. */
public class ObjectPool {
    static class Buffers extends BasePooledObjectFactory<StringBuilder> {
        @Override
        public StringBuilder create() {
            return new StringBuilder();
        }

        @Override
        public PooledObject<StringBuilder> wrap(StringBuilder buffer) {
            return new DefaultPooledObject<>(buffer);
        }

        @Override
        public void passivateObject(PooledObject<StringBuilder> pooled) {
            pooled.getObject().setLength(0);
        }
    }

    public static void main(String[] args) throws Exception {
        try (var pool = new GenericObjectPool<>(new Buffers())) {
            pool.setMaxTotal(3);
            pool.setMinEvictableIdleDuration(Duration.ofMillis(1));
            pool.setDurationBetweenEvictionRuns(Duration.ofMillis(5));
            Stress.run(4, 2000, (thread, round) -> {
                StringBuilder buffer = pool.borrowObject().append(thread);
                assert buffer.length() == 1 : "a buffer has two borrowers";
                if (round % 50 == 0) {
                    pool.invalidateObject(buffer);
                } else {
                    pool.returnObject(buffer);
                }
            });
            assert pool.getNumActive() == 0 : "an object was never returned";
        }
    }
}

import com.hazelcast.concurrent.idgen.IdGeneratorProxy;
import com.hazelcast.core.IAtomicLong;
import java.lang.reflect.Proxy;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLong;

/** An id is an offset in one block added to the start of the next. A local counter stands in for the cluster's. */
public class HazelcastIds {
    private static final int THREADS = 4;
    private static final int ROUNDS = 10_000;

    public static void main(String[] args) throws Exception {
        var nextBlock = new AtomicLong();
        var blocks = (IAtomicLong) Proxy.newProxyInstance(
                IAtomicLong.class.getClassLoader(),
                new Class<?>[] {IAtomicLong.class},
                (proxy, getAndIncrement, none) -> nextBlock.getAndIncrement());
        var generator = new IdGeneratorProxy(blocks, "orders", null, null);
        long[][] ids = new long[THREADS][ROUNDS];
        Stress.run(THREADS, ROUNDS, (thread, round) -> ids[thread][round] = generator.newId());
        long distinct = Arrays.stream(ids).flatMapToLong(Arrays::stream).distinct().count();
        assert distinct == THREADS * ROUNDS : "an id was given twice";
    }
}

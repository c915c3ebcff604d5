import com.netflix.concurrency.limits.limit.FixedLimit;
import com.netflix.concurrency.limits.limiter.SimpleLimiter;
import java.util.concurrent.atomic.AtomicInteger;

/** The requests in flight are compared with the limit, and counted up afterwards. */
public class Limiter {
    private static final int LIMIT = 2;

    public static void main(String[] args) throws Exception {
        SimpleLimiter<Void> limiter = SimpleLimiter.newBuilder().limit(FixedLimit.of(LIMIT)).build();
        var serving = new AtomicInteger();
        Stress.run(4, 100, (thread, round) -> {
            var permit = limiter.acquire(null);
            if (permit.isEmpty()) {
                Thread.sleep(1);
                return;
            }
            int together = serving.incrementAndGet();
            Thread.sleep(1);
            serving.decrementAndGet();
            permit.get().onSuccess();
            assert together <= LIMIT : together + " requests were let in";
        });
    }
}

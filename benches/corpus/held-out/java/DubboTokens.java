import java.util.Arrays;

/** A rate limiter sees that a token is left, and then takes one. Its class is not public. */
public class DubboTokens {
    private static final int SERVICES = 20;
    private static final int RATE = 10;
    private static final int THREADS = 4;

    public static void main(String[] args) throws Exception {
        Class<?> type = Class.forName("org.apache.dubbo.rpc.filter.tps.StatItem");
        var constructor = type.getDeclaredConstructor(String.class, int.class, long.class);
        var isAllowable = type.getDeclaredMethod("isAllowable");
        constructor.setAccessible(true);
        isAllowable.setAccessible(true);
        Object[] limiters = new Object[SERVICES];
        for (int i = 0; i < SERVICES; i++) {
            limiters[i] = constructor.newInstance("service" + i, RATE, 3_600_000L);
        }
        int[] allowed = new int[THREADS];
        Stress.run(THREADS, SERVICES * RATE, (thread, round) -> {
            if ((Boolean) isAllowable.invoke(limiters[round / RATE])) {
                allowed[thread]++;
            }
        });
        int total = Arrays.stream(allowed).sum();
        assert total == SERVICES * RATE : total + " calls were allowed";
    }
}

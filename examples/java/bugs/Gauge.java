import aerodrome.Atomic;
import com.codahale.metrics.CachedGauge;
import java.util.concurrent.TimeUnit;

/** A bug of metrics-core 3.2.6: while one thread loads the first value of a gauge, another is given null. */
public class Gauge extends CachedGauge<Long> {
    Gauge() {
        super(1, TimeUnit.HOURS);
    }

    @Override
    protected Long loadValue() {
        return 42L;
    }

    @Atomic
    Long read() {
        return getValue();
    }

    @Atomic
    synchronized Long readMended() {
        return getValue();
    }

    public static void main(String[] arguments) throws InterruptedException {
        Gauge gauge = new Gauge();
        Runnable reporter = Clients.mended(arguments) ? () -> gauge.readMended() : () -> gauge.read();
        Clients.run(reporter, reporter);
    }
}

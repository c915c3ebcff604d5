import aerodrome.Atomic;
import com.codahale.metrics.CachedGauge;
import java.util.List;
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
        List<Long> values = Clients.results(Clients.mended(arguments) ? () -> gauge.readMended() : () -> gauge.read());
        assert !values.contains(null) : values;
    }
}

import aerodrome.Atomic;
import java.util.List;
import java.util.Properties;

/** Lazy initialisation of a volatile field: two threads each make the one instance. */
public class LazySettings {
    private static volatile Properties settings;

    @Atomic
    static Properties get() {
        if (settings == null) {
            settings = new Properties();
        }
        return settings;
    }

    @Atomic
    static synchronized Properties getMended() {
        return get();
    }

    public static void main(String[] arguments) throws InterruptedException {
        List<Properties> seen = Clients.results(Clients.mended(arguments) ? () -> getMended() : () -> get());
        assert seen.stream().allMatch(each -> each == settings) : "there are two instances";
    }
}

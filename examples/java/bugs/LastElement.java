import aerodrome.Atomic;
import java.util.Collections;
import java.util.Vector;

/** A stale index: the vector can shrink between {@code size} and {@code get}. */
public class LastElement {
    private final Vector<String> events = new Vector<>();

    @Atomic
    String latest() {
        int size = events.size();
        return size == 0 ? null : events.get(size - 1);
    }

    @Atomic
    String latestMended() {
        synchronized (events) {
            return latest();
        }
    }

    public static void main(String[] arguments) throws InterruptedException {
        LastElement log = new LastElement();
        log.events.addAll(Collections.nCopies(20, "tick"));
        Clients.run(
                Clients.mended(arguments) ? () -> log.latestMended() : () -> log.latest(),
                () -> log.events.remove(0));
    }
}

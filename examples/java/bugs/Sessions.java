import aerodrome.Atomic;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Put-if-absent in two steps: one user gets two sessions. */
public class Sessions {
    private final Map<String, Object> byUser = new ConcurrentHashMap<>();

    @Atomic
    Object open(String user) {
        Object session = byUser.get(user);
        if (session == null) {
            session = new Object();
            byUser.put(user, session);
        }
        return session;
    }

    @Atomic
    Object openMended(String user) {
        return byUser.computeIfAbsent(user, absent -> new Object());
    }

    public static void main(String[] arguments) throws InterruptedException {
        Sessions sessions = new Sessions();
        List<Object> opened = Clients.results(
                Clients.mended(arguments) ? () -> sessions.openMended("ada") : () -> sessions.open("ada"));
        assert Set.copyOf(opened).size() == 1 : "one user has two sessions";
    }
}

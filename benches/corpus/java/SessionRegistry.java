import org.springframework.security.core.session.SessionRegistryImpl;

/** A user's set of sessions is found empty and dropped, while another login adds to it. */
public class SessionRegistry {
    public static void main(String[] args) throws Exception {
        var registry = new SessionRegistryImpl();
        Stress.run(3, 200, (thread, round) -> {
            String id = "session-" + thread + "-" + round;
            registry.registerNewSession(id, "ada");
            var sessions = registry.getAllSessions("ada", true);
            assert sessions.stream().anyMatch(session -> session.getSessionId().equals(id)) : id + " was lost";
            registry.removeSessionInformation(id);
        });
    }
}

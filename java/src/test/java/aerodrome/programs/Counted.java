package aerodrome.programs;

import aerodrome.unseen.Actor;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;

/** Three regions, each of which is interrupted on an object that a field holds. */
public final class Counted {
    /** More than an assignment would name, were nothing ignored. */
    private static final int MANY = 1000;

    private final AtomicLong calls = new AtomicLong();
    private final Map<Integer, Integer> seen = new ConcurrentHashMap<>();
    private final Set<Integer> members = new HashSet<>();

    private void checkCalls(Actor other) {
        calls.incrementAndGet();
        other.run(calls::incrementAndGet);
        calls.incrementAndGet();
    }

    private void checkSeen(Actor other) {
        if (!seen.containsKey(7)) {
            other.run(() -> seen.put(7, 1));
            seen.put(7, 2);
        }
    }

    private void checkMembers(Actor other) {
        if (!members.contains(7)) {
            other.run(() -> members.add(7));
            members.add(7);
        }
    }

    public static void main(String[] arguments) {
        Counted counted = new Counted();
        for (int i = 0; i < MANY; i++) {
            counted = new Counted();
        }
        try (Actor other = new Actor()) {
            counted.checkCalls(other);
            counted.checkSeen(other);
            counted.checkMembers(other);
        }
    }
}

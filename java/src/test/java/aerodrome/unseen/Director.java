package aerodrome.unseen;

import aerodrome.runtime.Session;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.Random;
import java.util.concurrent.Semaphore;

/**
 * Makes up random programs as they run, one step of one thread at a time. For each seed it prints the first step that
 * is reported, or 0. Every program closes all that it opens, and leaves its stale marks to the next.
 */
public final class Director {
    public static final int THREADS = 4;
    public static final int VARIABLES = 160;
    public static final int LOCKS = 3;
    private static final int STEPS = 150;
    /** What each lingerer does before the others start. */
    private static final int FIRST_STEPS = 4;
    private static final int REGION = -1;

    public enum Verb {
        READ,
        WRITE,
        COPY_OUT,
        FILL,
        BEGIN,
        LOCK,
        /** Leaves the innermost region or lock or, if there is none, the thread. */
        RETURN
    }

    /** {@code variant} chooses between two sites, or gives the length of a range. */
    public record Step(Verb verb, int target, int variant) {}

    private static final Step RETURN = new Step(Verb.RETURN, 0, 0);

    private static final class Player {
        final Semaphore turn = new Semaphore(0);
        /** The locks and regions that it is in. */
        final Deque<Integer> scopes = new ArrayDeque<>();
    }

    private final Player[] players = new Player[THREADS];
    private final int lastSeed;
    private int seed;
    private int step;
    private int firstReported;
    private int current;
    private Session.Watch watch;

    // What sets one program apart from another.
    private Random random;
    private int[] variables;
    private double writes;
    private double scoping;
    private double straying;
    private double ranges;
    /** So many threads stay in a region, and seldom move. They keep alive the marks of the others. */
    private int lingerers;

    public Director(int programs) {
        Arrays.setAll(players, thread -> new Player());
        lastSeed = programs;
        nextProgram();
    }

    private void nextProgram() {
        random = new Random(++seed * 0x9E3779B97F4A7C15L);
        step = firstReported = 0;
        int span = random.nextBoolean() ? VARIABLES : 16;
        variables = random.ints(THREADS * (1 + random.nextInt(4)), 0, span).toArray();
        writes = 0.05 + random.nextDouble() * 0.5;
        scoping = 0.03 + random.nextDouble() * 0.3;
        straying = Math.pow(random.nextDouble(), 4);
        ranges = Math.pow(random.nextDouble(), 4) / 2;
        lingerers = Math.max(0, random.nextInt(4) - 1);
        if (lingerers != 0) {
            scoping = 0.3 + random.nextDouble() * 0.2;
            straying = random.nextDouble();
        }
    }

    /** Waits for the thread's first turn. */
    public void enter(int thread) {
        if (thread != 0) {
            players[thread].turn.acquireUninterruptibly();
        }
    }

    /** The thread has done its last step. Returns its next, once that is due. */
    public Step next(int thread) {
        if (seed <= lastSeed) {
            judge();
            if (current != thread) {
                players[current].turn.release();
                players[thread].turn.acquireUninterruptibly();
            }
        }
        if (seed > lastSeed) {
            Arrays.stream(players).forEach(player -> player.turn.release());
            return RETURN;
        }
        return choose(thread);
    }

    /** Notes the verdict on the latest step, and picks the thread of the next. */
    private void judge() {
        if (watch != null && !watch.close().isEmpty() && firstReported == 0) {
            firstReported = step;
        }
        watch = Session.watch();
        if (isWindingUp()) {
            for (current = 0; current < THREADS; current++) {
                if (!players[current].scopes.isEmpty()) {
                    return;
                }
            }
            System.out.println(seed + " " + firstReported);
            nextProgram();
            current = 0;
        } else if (lingerers != 0) {
            scheduleBesideLingerers();
        } else if (random.nextInt(3) == 0) {
            current = random.nextInt(THREADS);
        }
    }

    /** The other threads are seldom interrupted, so their marks become subsumed for each other. */
    private void scheduleBesideLingerers() {
        if (step < FIRST_STEPS * lingerers) {
            current = step / FIRST_STEPS;
        } else if (current < lingerers || players[current].scopes.isEmpty() || random.nextInt(30) == 0) {
            boolean lingererMoves = random.nextInt(STEPS * 8) < step;
            current = lingererMoves ? random.nextInt(lingerers) : random.nextInt(lingerers, THREADS);
        }
    }

    private boolean isWindingUp() {
        return step >= STEPS || firstReported != 0;
    }

    private Step choose(int thread) {
        Deque<Integer> scopes = players[thread].scopes;
        boolean windingUp = isWindingUp();
        step++;
        boolean lingers = thread < lingerers && !windingUp;
        if (lingers && scopes.isEmpty()) {
            scopes.push(REGION);
            return new Step(Verb.BEGIN, 0, 0);
        }
        if (windingUp || (scopes.size() > (lingers ? 1 : 0) && random.nextDouble() < scoping)) {
            scopes.pop();
            return RETURN;
        }
        if (scopes.size() < 3 && random.nextDouble() < scoping) {
            int lock = random.nextInt(LOCKS);
            boolean locks = random.nextDouble() < straying
                    && Arrays.stream(players).noneMatch(player -> player.scopes.contains(lock));
            scopes.push(locks ? lock : REGION);
            return new Step(locks ? Verb.LOCK : Verb.BEGIN, lock, 0);
        }
        // Threads keep mostly to variables of their own, or nearly every program would end at once.
        int owner = random.nextDouble() < straying ? random.nextInt(THREADS) : thread;
        int variable = variables[random.nextInt(variables.length / THREADS) * THREADS + owner];
        boolean write = random.nextDouble() < writes;
        return random.nextDouble() < ranges
                ? new Step(
                        write ? Verb.FILL : Verb.COPY_OUT,
                        variable,
                        1 + random.nextInt(Math.min(70, VARIABLES - variable)))
                : new Step(write ? Verb.WRITE : Verb.READ, variable, random.nextInt(2));
    }
}

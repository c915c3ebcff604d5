package aerodrome.programs;

import aerodrome.Atomic;
import aerodrome.unseen.Director;
import aerodrome.unseen.Director.Step;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.LongAdder;

/** Performs the programs of a {@link Director}, on every kind of variable. Its argument is how many. */
public final class RandomPrograms {
    private static int shared;

    private final Director director;
    private final Object[] locks = new Object[Director.LOCKS];
    private final int[] elements = new int[Director.VARIABLES];
    private final AtomicInteger atomic = new AtomicInteger();
    private final Map<Integer, Integer> map = new ConcurrentHashMap<>(Map.of(0, 0));
    private final List<Integer> list = new ArrayList<>(List.of(0));
    private final LongAdder adder = new LongAdder();
    private int first;
    private int second;
    private volatile int ordered;

    private RandomPrograms(Director director) {
        this.director = director;
        Arrays.setAll(locks, lock -> new Object());
    }

    private void play(int thread) {
        while (true) {
            Step step = director.next(thread);
            switch (step.verb()) {
                case READ -> read(step.target(), step.variant());
                case WRITE -> write(step.target(), step.variant());
                case COPY_OUT -> Arrays.copyOfRange(elements, step.target(), step.target() + step.variant());
                case FILL -> Arrays.fill(elements, step.target(), step.target() + step.variant(), 1);
                case BEGIN -> playAtomically(thread);
                case LOCK -> {
                    synchronized (locks[step.target()]) {
                        play(thread);
                    }
                }
                case RETURN -> {
                    return;
                }
            }
        }
    }

    @Atomic
    private void playAtomically(int thread) {
        play(thread);
    }

    private int read(int variable, int site) {
        return switch (variable) {
            case 0 -> site == 0 ? first : -first;
            case 1 -> second;
            case 2 -> ordered;
            case 3 -> shared;
            case 4 -> atomic.get();
            case 5 -> map.get(0);
            case 6 -> list.get(0);
            case 7 -> adder.intValue();
            default -> site == 0 ? elements[variable] : -elements[variable];
        };
    }

    private void write(int variable, int site) {
        switch (variable) {
            case 0 -> first = site;
            case 1 -> second = site;
            case 2 -> ordered = site;
            case 3 -> shared = site;
            case 4 -> atomic.set(site);
            case 5 -> map.put(0, site);
            case 6 -> list.set(0, site);
            case 7 -> adder.add(site);
            default -> elements[variable] = site;
        }
    }

    public static void main(String[] arguments) {
        RandomPrograms programs = new RandomPrograms(new Director(Integer.parseInt(arguments[0])));
        for (int i = 0; i < Director.THREADS; i++) {
            int thread = i;
            new Thread(() -> {
                programs.director.enter(thread);
                programs.play(thread);
            }).start();
        }
    }
}

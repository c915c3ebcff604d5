import java.util.Random;
import java.util.function.IntConsumer;

/** Array work by two threads, inside one region that starts and joins them. Atomic: solve, which is reported. */
public class Kernels {
    private static final int ROWS = 50_000;
    private static final int ENTRIES = 250_000;
    private static final int SIDE = 1000;
    private static final double[] VALUE = new double[ENTRIES];
    private static final double[] X = new double[ROWS];
    private static final double[] Y = new double[ROWS];
    private static final int[] COLUMN = new Random(1).ints(ENTRIES, 0, ROWS).toArray();
    private static final double[][] GRID = new double[SIDE][SIDE];
    private static final byte[] PLAIN = new byte[20_000_000];
    private static final byte[] SECRET = new byte[PLAIN.length];

    static void sparse(int half) {
        for (int pass = 0; pass < 400; pass++) {
            for (int i = half * ENTRIES / 2; i < (half + 1) * ENTRIES / 2; i++) {
                Y[i / 5] += VALUE[i] * X[COLUMN[i]];
            }
        }
    }

    static void sweep(int half) {
        for (int pass = 0; pass < 100; pass++) {
            for (int i = half * SIDE / 2 + 1; i < (half + 1) * SIDE / 2 - 1; i++) {
                for (int j = 1; j < SIDE - 1; j++) {
                    GRID[i][j] = (GRID[i - 1][j] + GRID[i + 1][j] + GRID[i][j - 1] + GRID[i][j + 1]) / 4;
                }
            }
        }
    }

    static void cipher(int half) {
        int key = 1;
        for (int i = half * PLAIN.length / 2; i < (half + 1) * PLAIN.length / 2; i++) {
            key = key * 69069 + 1;
            SECRET[i] = (byte) (PLAIN[i] ^ key >> 9);
        }
    }

    static void solve(IntConsumer kernel) throws InterruptedException {
        for (int i = 0; i < ENTRIES; i++) {
            VALUE[i] = X[i % ROWS] = GRID[i % SIDE][0] = PLAIN[i] = 1;
        }
        Thread[] workers = {new Thread(() -> kernel.accept(0)), new Thread(() -> kernel.accept(1))};
        for (Thread worker : workers) {
            worker.start();
        }
        for (Thread worker : workers) {
            worker.join();
        }
        long sum = 0;
        for (byte secret : SECRET) {
            sum += secret;
        }
        System.out.println(sum + Y[7] + GRID[1][1]);
    }

    public static void main(String[] arguments) throws InterruptedException {
        solve(switch (arguments[0]) {
            case "sparse" -> Kernels::sparse;
            case "sweep" -> Kernels::sweep;
            default -> Kernels::cipher;
        });
    }
}

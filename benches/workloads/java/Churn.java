/** Allocation-heavy: short-lived objects, touched inside a region, and some locked. Atomic: batch. Serializable. */
public class Churn {
    private static final int BATCH = 1000;

    private static final class Point {
        long x;
    }

    static long batch(Point[] recent, long from) {
        long sum = 0;
        for (int i = 0; i < BATCH; i++) {
            Point point = new Point();
            point.x = from + i;
            recent[i % recent.length] = point;
            sum += point.x;
        }
        // A lock always needs a key, which must be taken back.
        for (Point point : recent) {
            synchronized (point) {
                sum += point.x & 1;
            }
        }
        return sum;
    }

    public static void main(String[] arguments) throws Exception {
        long sum = Workers.run(arguments, (worker, rounds) -> {
            Point[] recent = new Point[16];
            long part = 0;
            for (long done = 0; done < rounds; done += BATCH) {
                part += batch(recent, done);
            }
            return part;
        });
        System.out.println("sum " + sum);
    }
}

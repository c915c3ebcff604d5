/** Pointer- and allocation-heavy: a lock-striped hash set. Atomic: toggle. Serializable. */
public class Table {
    private static final class Node {
        Node next;
        int key;
    }

    private static final int KEYS = 1 << 19;
    private static final Node[] BUCKETS = new Node[1 << 16];
    private static final Object[] STRIPES = new Object[256];

    /** Returns the change in the size of the set. */
    static int toggle(int key) {
        synchronized (STRIPES[key % STRIPES.length]) {
            int bucket = key % BUCKETS.length;
            Node previous = null;
            Node node = BUCKETS[bucket];
            while (node != null && node.key != key) {
                previous = node;
                node = node.next;
            }
            Node replacement = node != null ? node.next : new Node();
            if (node == null) {
                replacement.key = key;
            }
            if (previous == null) {
                BUCKETS[bucket] = replacement;
            } else {
                previous.next = replacement;
            }
            return node == null ? 1 : -1;
        }
    }

    public static void main(String[] arguments) throws Exception {
        for (int i = 0; i < STRIPES.length; i++) {
            STRIPES[i] = new Object();
        }
        long size = Workers.run(arguments, (worker, rounds) -> {
            long state = worker + 1;
            long growth = 0;
            for (long i = 0; i < rounds; i++) {
                state = Workers.nextRandom(state);
                growth += toggle((int) (state >>> 33) % KEYS);
            }
            return growth;
        });
        System.out.println("size " + size);
    }
}

package aerodrome.watched;

import static aerodrome.watched.Scenes.assertBreaks;
import static aerodrome.watched.Scenes.assertCommutes;
import static aerodrome.watched.Scenes.assertReported;
import static aerodrome.watched.Scenes.atomically;
import static aerodrome.watched.Scenes.use;
import static org.junit.jupiter.api.Assertions.assertNotNull;

import aerodrome.unseen.Action;
import aerodrome.unseen.Actor;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

/** Fields and array elements. */
class VariablesIT {
    static class Parent implements Cloneable {
        static long total;
        static volatile double rate;
        int inherited;
        int hidden;
        volatile long stamp;

        Parent copy() throws CloneNotSupportedException {
            return (Parent) clone();
        }
    }

    static final class Child extends Parent {
        int hidden;
    }

    private final Child child = new Child();
    private final Parent parent = child;
    private final int[] numbers = new int[200];

    @Test
    void aFieldIsOneVariableWhicheverClassNamesIt() {
        assertBreaks("VariablesIT$Parent.inherited", () -> child.inherited++, () -> parent.inherited++);
        assertBreaks("VariablesIT$Parent.total", () -> Child.total++, () -> Parent.total++);
    }

    @Test
    void otherFieldsAndOtherObjectsAreOtherVariables() {
        assertCommutes(() -> child.hidden++, () -> parent.hidden++);
        assertCommutes(() -> parent.inherited++, () -> parent.hidden++);
        assertCommutes(() -> child.inherited++, () -> new Child().inherited++);
    }

    @Test
    void readsCommute() {
        assertCommutes(() -> use(child.inherited + child.stamp), () -> use(child.inherited + child.stamp));
    }

    @Test
    void volatileFields() {
        assertBreaks("Parent.stamp", () -> use(child.stamp), () -> child.stamp = 1);
        assertBreaks("Parent.rate", () -> Parent.rate = 2, () -> use(Parent.rate));
    }

    @Test
    void aCloneIsAnotherObject() throws CloneNotSupportedException {
        atomically(() -> parent.inherited++);
        Parent copy = parent.copy();
        assertCommutes(() -> parent.inherited++, () -> copy.inherited++);
        assertBreaks("Parent.inherited", () -> copy.inherited++, () -> copy.inherited++);
    }

    @Test
    void elementsOfEveryType() {
        byte[] bytes = {0};
        char[] chars = {0};
        short[] shorts = {0};
        long[] longs = {0};
        float[] floats = {0};
        double[] doubles = {0};
        boolean[] flags = {false};
        String[] names = {""};
        assertBreaks("byte[] element 0", () -> use(bytes[0]), () -> bytes[0] = 1);
        assertBreaks("char[] element 0", () -> use(chars[0]), () -> chars[0] = 1);
        assertBreaks("short[] element 0", () -> use(shorts[0]), () -> shorts[0] = 1);
        assertBreaks("int[] element 130", () -> use(numbers[130]), () -> numbers[130] = 1);
        assertBreaks("long[] element 0", () -> use(longs[0]), () -> longs[0] = 1);
        assertBreaks("float[] element 0", () -> use(floats[0]), () -> floats[0] = 1);
        assertBreaks("double[] element 0", () -> use(doubles[0]), () -> doubles[0] = 1);
        assertBreaks("boolean[] element 0", () -> use(flags[0]), () -> flags[0] = true);
        assertBreaks("String[] element 0", () -> use(names[0]), () -> names[0] = "new");
    }

    @Test
    void neighbouringElementsCommute() {
        assertCommutes(() -> numbers[64]++, () -> numbers[63] = numbers[65] = numbers[0] = numbers[128] = 1);
    }

    @Test
    void bulkOperationsCoverJustTheirRange() {
        assertBreaks("element 129", () -> use(numbers[129]), () -> System.arraycopy(new int[70], 0, numbers, 60, 70));
        assertBreaks("element 60", () -> System.arraycopy(numbers, 60, new int[70], 0, 70), () -> numbers[60]++);
        assertCommutes(() -> numbers[59] = numbers[130] = 1, () -> System.arraycopy(new int[70], 0, numbers, 60, 70));
        assertBreaks("element 199", () -> numbers.clone(), () -> numbers[199]++);
        assertBreaks("element 5", () -> Arrays.copyOf(numbers, 6), () -> Arrays.fill(numbers, 5, 9, 1));
        assertCommutes(() -> Arrays.copyOf(numbers, 5), () -> Arrays.sort(numbers, 5, 9));
    }

    private void readFirst() {
        use(numbers[0]);
    }

    private void readSecond() {
        use(numbers[1]);
    }

    private void readThird() {
        use(numbers[2]);
    }

    @Test
    void eachMarkKeepsItsOwnSite() {
        Action twoReads = () -> {
            readFirst();
            readSecond();
        };
        Action threeReads = () -> {
            twoReads.run();
            readThird();
        };
        for (Action reads : new Action[] {twoReads, threeReads}) {
            assertBreaks("readFirst", reads, () -> numbers[0]++, () -> numbers[0]++);
            assertBreaks("readSecond", reads, () -> numbers[1]++, () -> numbers[1]++);
        }
        assertBreaks("readThird", threeReads, () -> numbers[2]++, () -> numbers[2]++);
    }

    /** One of a thread's two reads goes to the monitor with its range, and the other is handed over later. */
    @Test
    void anEarlierReadDoesNotDisplaceALaterOne() {
        for (int first = 0; first < 2; first++) {
            int[] pair = new int[2];
            Action[] reads = {() -> use(pair[0]), () -> pair.clone()};
            Action earlier = reads[first];
            Action later = reads[1 - first];
            try (Actor reader = new Actor(); Actor writer = new Actor()) {
                assertReported("VariablesIT.java", () -> atomically(() -> {
                    pair[1]++;
                    reader.run(() -> {
                        use(pair[1]);
                        earlier.run();
                        atomically(() -> {
                            later.run();
                            writer.run(() -> child.inherited = pair[0] = 1);
                            use(child.inherited);
                        });
                    });
                }));
            }
        }
    }

    @Test
    void arraysWithTheSameIdentityHashAreTwoObjects() {
        Map<Integer, int[]> byHash = new HashMap<>();
        int[][] twins = new int[2][];
        for (int i = 0; i < 1_000_000 && twins[1] == null; i++) {
            twins[0] = new int[1];
            twins[1] = byHash.put(System.identityHashCode(twins[0]), twins[0]);
        }
        assertNotNull(twins[1]);
        assertCommutes(() -> twins[0][0]++, () -> twins[1][0]++);
    }

    /** A read made while a region, since ended, reached its thread must not stand for a later one. */
    @Test
    void aReadIsNewsAgainOnceItsMarkHasDied() {
        AtomicInteger value = new AtomicInteger();
        try (Actor reader = new Actor()) {
            atomically(() -> {
                value.set(1);
                reader.run(value::get);
                reader.run(value::get);
            });
            assertReported("AtomicInteger", () -> atomically(() -> {
                value.set(2);
                reader.run(value::get);
                value.set(3);
            }));
        }
    }
}

import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.LongStream;

/** Allocates and counts in parallel, so that the JVM's compiler and collector threads have work too. */
final class Counters {
    private Counters() {}

    public static void main(String[] arguments) {
        Map<String, Long> counts = LongStream.range(0, Long.parseLong(arguments[0]) * 200_000).parallel().boxed()
                .collect(Collectors.groupingByConcurrent(number -> "key" + number % 1000, Collectors.counting()));
        System.out.println(counts.size() + " " + counts.get("key7"));
    }
}

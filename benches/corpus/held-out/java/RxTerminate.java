import io.reactivex.processors.BehaviorProcessor;
import java.util.stream.Stream;

/** A processor is marked as terminated before its last event is stored, and a late subscriber finds none. */
public class RxTerminate {
    private static final int PROCESSORS = 200;

    public static void main(String[] args) throws Exception {
        var processors = Stream.generate(BehaviorProcessor::<String>create).limit(PROCESSORS).toList();
        Stress.run(2, PROCESSORS, (thread, round) -> {
            if (thread == 0) {
                processors.get(round).onComplete();
            } else {
                processors.get(round).subscribe();
            }
        });
    }
}

import static aerodrome.watched.Scenes.assertBreaks;
import static aerodrome.watched.Scenes.assertCommutes;
import static aerodrome.watched.Scenes.assertReported;
import static aerodrome.watched.Scenes.assertSilent;
import static aerodrome.watched.Scenes.atomically;
import static aerodrome.watched.Scenes.interrupted;

import aerodrome.unseen.Action;
import aerodrome.unseen.Cue;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.concurrent.ConcurrentSkipListSet;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.FutureTask;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;

/** Methods that the JDK has gained since 17. */
public class NewMethodScenes implements Action {
    private int shared;

    @Override
    public void perform() {
        List<Integer> numbers = List.of(1, 2, 3, 4);
        var set = new ConcurrentSkipListSet<>(numbers);
        assertBreaks("ConcurrentSkipListSet", set::isEmpty, set::removeFirst);
        assertCommutes(() -> set.contains(4), set::removeFirst);
        var map = new LinkedHashMap<Integer, Integer>();
        assertBreaks("LinkedHashMap", () -> map.get(1), () -> map.putFirst(1, 1));
        assertBreaks("LinkedHashMap", () -> map.get(1), () -> map.reversed().sequencedKeySet().remove(1));
        var copied = new CopyOnWriteArrayList<>(numbers);
        assertBreaks("CopyOnWriteArrayList", copied::getFirst, copied::removeFirst);
        var list = new ArrayList<>(numbers);
        assertBreaks("ArrayList", list::size, () -> list.reversed().add(0));
        var buffer = new StringBuffer();
        assertBreaks("StringBuffer", buffer::length, () -> buffer.repeat("a", 2));

        var task = new FutureTask<>(() -> shared);
        assertReported("FutureTask", interrupted(() -> shared++, task::run, task::resultNow));

        try (ForkJoinPool pool = new ForkJoinPool(1)) {
            // It is one from JDK 25 on.
            if ((Object) pool instanceof ScheduledExecutorService scheduler) {
                schedules(scheduler);
            }
        }
    }

    private void schedules(ScheduledExecutorService pool) {
        Cue written = new Cue();
        Runnable write = () -> {
            shared = 1;
            written.give();
        };
        Action schedule = () -> {
            pool.schedule(write, 1, TimeUnit.MILLISECONDS);
            written.await();
        };
        assertSilent(() -> atomically(schedule));
        assertReported("NewMethodScenes.shared", () -> atomically(() -> {
            schedule.run();
            shared++;
        }));
    }
}

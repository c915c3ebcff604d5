package aerodrome.watched;

import static aerodrome.watched.Scenes.assertReported;
import static aerodrome.watched.Scenes.assertSilent;
import static aerodrome.watched.Scenes.atomically;
import static aerodrome.watched.Scenes.interrupted;
import static aerodrome.watched.Scenes.use;

import aerodrome.unseen.Action;
import aerodrome.unseen.Actor;
import aerodrome.unseen.Cue;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.Future;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;

/** The ways in which one thread hands work to another. A region may hand over, or take back, but not both. */
class HandOffsIT {
    private int result;

    @Test
    void startAndJoin() {
        Thread inside = new Thread(() -> result++);
        assertReported("joined", () -> atomically(() -> {
            inside.start();
            inside.join();
        }));

        Thread outside = new Thread(() -> result++);
        assertSilent(() -> {
            atomically(outside::start);
            atomically(() -> {
                outside.join();
                use(result);
            });
        });
    }

    private static void assertHandsOff(String name, Action send, Action receive, Action reply, Action collect) {
        Action serve = () -> {
            receive.run();
            reply.run();
        };
        assertReported(name, interrupted(send, serve, collect));
        assertSilent(interrupted(send, serve, Action.NOTHING));
    }

    @Test
    void latches() {
        CountDownLatch asked = new CountDownLatch(1);
        CountDownLatch answered = new CountDownLatch(1);
        assertHandsOff("CountDownLatch", asked::countDown, asked::await, answered::countDown, answered::await);
    }

    @Test
    void semaphores() {
        Semaphore asked = new Semaphore(0);
        Semaphore answered = new Semaphore(0);
        assertHandsOff("Semaphore", asked::release, asked::acquire, answered::release, answered::acquire);
    }

    @Test
    void blockingQueues() {
        BlockingQueue<String> asked = new LinkedBlockingQueue<>();
        BlockingQueue<String> answered = new LinkedBlockingQueue<>();
        assertHandsOff(
                "LinkedBlockingQueue",
                () -> asked.put("question"),
                asked::take,
                () -> answered.put("answer"),
                answered::take);
    }

    @Test
    void completableFutures() {
        CompletableFuture<String> asked = new CompletableFuture<>();
        CompletableFuture<String> answered = new CompletableFuture<>();
        assertHandsOff(
                "CompletableFuture",
                () -> asked.complete("question"),
                asked::join,
                () -> answered.complete("answer"),
                answered::get);
    }

    @Test
    void aStageThatIsAddedLateFollowsTheCompletion() {
        CompletableFuture<Integer> future = new CompletableFuture<>();
        assertSilent(interrupted(() -> result++, () -> use(result), () -> future.thenApply(value -> value)));
        assertReported("CompletableFuture", interrupted(
                () -> result++, () -> future.complete(result), () -> future.thenApply(value -> value)));
    }

    @Test
    void barriers() {
        CyclicBarrier barrier = new CyclicBarrier(2);
        try (Actor partner = new Actor()) {
            Action meet = () -> {
                partner.begin(barrier::await);
                barrier.await();
                partner.finish();
            };
            assertReported("CyclicBarrier", () -> atomically(() -> {
                meet.run();
                meet.run();
            }));
            assertSilent(meet);
        }
    }

    @Test
    void executors() throws Exception {
        for (ExecutorService pool :
                List.of(Executors.newFixedThreadPool(1), Executors.newScheduledThreadPool(1), new ForkJoinPool(1))) {
            // The cue keeps the submitter from running the task itself.
            Cue running = new Cue();
            pool.submit(running::give);
            running.await();
            assertReported("Task", () -> atomically(() -> {
                Future<?> task = pool.submit(running::give);
                running.await();
                task.get();
            }));
            assertSilent(() -> atomically(() -> {
                pool.submit(running::give);
                running.await();
            }));
            pool.shutdown();
        }
    }
}

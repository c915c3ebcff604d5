package aerodrome.unseen;

import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadFactory;

/** A thread that does what it is told. Make it outside any region, because the checker does see it start and end. */
public final class Actor implements AutoCloseable {
    private static final Action STOP = () -> {};

    private final BlockingQueue<Action> orders = new LinkedBlockingQueue<>();
    private final Semaphore done = new Semaphore(0);
    private final Thread thread;
    private Throwable failure;

    public Actor() {
        this(Thread::new);
    }

    public Actor(ThreadFactory factory) {
        Action life = this::obey;
        thread = factory.newThread(life::run);
        thread.setDaemon(true);
        thread.start();
    }

    private void obey() throws InterruptedException {
        for (Action order; (order = orders.take()) != STOP; done.release()) {
            try {
                order.perform();
            } catch (Throwable thrown) {
                failure = thrown;
            }
        }
    }

    public void begin(Action action) {
        orders.add(action);
    }

    /** Waits for the end of the action that was begun. */
    public void finish() {
        done.acquireUninterruptibly();
        if (failure != null) {
            throw new AssertionError("in another thread", failure);
        }
    }

    public void run(Action action) {
        begin(action);
        finish();
    }

    @Override
    public void close() {
        orders.add(STOP);
        Action join = thread::join;
        join.run();
    }
}

package aerodrome.unseen;

import java.util.concurrent.Semaphore;

/** Lets one thread wait for another. */
public final class Cue {
    private final Semaphore given = new Semaphore(0);

    public void give() {
        given.release();
    }

    public void await() {
        given.acquireUninterruptibly();
    }

    /** Takes the cue if it has been given. */
    public boolean poll() {
        return given.tryAcquire();
    }
}

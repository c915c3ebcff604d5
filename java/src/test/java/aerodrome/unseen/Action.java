package aerodrome.unseen;

/** A piece of a test, which may throw anything. */
public interface Action {
    Action NOTHING = () -> {};

    void perform() throws Throwable;

    default void run() {
        try {
            perform();
        } catch (RuntimeException | Error failure) {
            throw failure;
        } catch (Throwable failure) {
            throw new AssertionError(failure);
        }
    }
}

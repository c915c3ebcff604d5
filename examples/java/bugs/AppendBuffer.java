/** A bug of the JDK: {@code StringBuffer.append(StringBuffer)} reads its argument twice, and locks it each time. */
public class AppendBuffer {
    private final StringBuffer line = new StringBuffer("started");

    String copy() {
        return new StringBuffer().append(line).toString();
    }

    String copyMended() {
        synchronized (line) {
            return copy();
        }
    }

    public static void main(String[] arguments) throws InterruptedException {
        AppendBuffer log = new AppendBuffer();
        boolean mended = Clients.mended(arguments);
        Runnable reader = () -> {
            String copy = mended ? log.copyMended() : log.copy();
            assert copy.equals("started") || copy.equals("sta") : "the copy is padded with NULs";
        };
        Clients.run(reader, () -> log.line.setLength(3));
    }
}

package aerodrome.programs;

import java.nio.file.Files;
import java.nio.file.Path;

/** Runs the class that its first argument names, and then prints what the kernel knows of this process's memory. */
public final class PeakMemory {
    private PeakMemory() {}

    public static void main(String[] arguments) throws Exception {
        Class.forName(arguments[0]).getMethod("main", String[].class).invoke(null, (Object)
                new String[] {arguments[1]});
        System.out.print(Files.readString(Path.of("/proc/self/status")));
    }
}

package aerodrome.programs;

import java.net.URL;
import java.net.URLClassLoader;

/** Runs {@link Teller} in a loader that cannot see the class path. */
public final class Isolated {
    private Isolated() {}

    public static void main(String[] arguments) throws Exception {
        URL classes = Isolated.class.getProtectionDomain().getCodeSource().getLocation();
        try (URLClassLoader loader = new URLClassLoader(new URL[] {classes}, null)) {
            loader.loadClass("aerodrome.programs.Teller")
                    .getMethod("main", String[].class)
                    .invoke(null, (Object) arguments);
        }
    }
}

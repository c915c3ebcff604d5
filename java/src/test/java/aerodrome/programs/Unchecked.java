package aerodrome.programs;

import aerodrome.unseen.Actor;
import java.net.URL;
import java.net.URLClassLoader;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Phaser;

/** Does things that the agent cannot check. */
public final class Unchecked {
    private static final class OwnMap extends HashMap<String, String> {
        private static final long serialVersionUID = 1;
    }

    /** Like a loader of OSGi, it gets only the JDK's classes from its parent. */
    private static final class StrictLoader extends URLClassLoader {
        StrictLoader() {
            super(new URL[] {Unchecked.class.getProtectionDomain().getCodeSource().getLocation()}, null);
        }

        @Override
        protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            return name.startsWith("java.") ? super.loadClass(name, resolve) : findClass(name);
        }
    }

    private Unchecked() {}

    private static void overlapASlowCallback() {
        Map<Integer, Integer> map = new ConcurrentHashMap<>();
        try (Actor other = new Actor()) {
            map.computeIfAbsent(1, key -> {
                other.run(() -> map.put(2, 2));
                return 1;
            });
        }
    }

    public static void main(String[] arguments) throws Exception {
        overlapASlowCallback();
        new Phaser(1).arrive();
        new ConcurrentHashMap<>().putAll(new OwnMap());
        try (URLClassLoader loader = new StrictLoader()) {
            loader.loadClass("aerodrome.programs.Hot")
                    .getMethod("main", String[].class)
                    .invoke(null, (Object) arguments);
        }
    }
}

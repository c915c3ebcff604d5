package aerodrome.rewrite;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import jdk.internal.misc.Unsafe;
import org.objectweb.asm.ClassReader;

/**
 * Defines classes in the boot loader. Putting the jar on the boot class path would depend on its file name, or make the
 * JVM print a warning, and would hide JUnit from the extension.
 */
public final class BootClasses {
    private static final String RUNTIME = "aerodrome/runtime/";
    private static final String SUFFIX = ".class";

    private BootClasses() {}

    /** Defines the classes of {@link aerodrome.runtime} and its subpackages, without initialising them. */
    public static List<Class<?>> defineRuntime(JarFile jar) throws IOException {
        if (isDefined("aerodrome.runtime.Native")) {
            throw new IllegalStateException(
                    "the agent is attached twice; look for -javaagent in JAVA_TOOL_OPTIONS too");
        }
        Map<String, byte[]> pending = new HashMap<>();
        for (JarEntry entry : Collections.list(jar.entries())) {
            String file = entry.getName();
            if (file.startsWith(RUNTIME) && file.endsWith(SUFFIX)) {
                pending.put(
                        file.substring(0, file.length() - SUFFIX.length()),
                        jar.getInputStream(entry).readAllBytes());
            }
        }
        List<Class<?>> defined = new ArrayList<>();
        for (String name : new ArrayList<>(pending.keySet())) {
            defineAfterSupertypes(name, pending, defined);
        }
        return defined;
    }

    private static boolean isDefined(String name) {
        try {
            return Class.forName(name, false, null) != null;
        } catch (ClassNotFoundException absent) {
            return false;
        }
    }

    private static void defineAfterSupertypes(String name, Map<String, byte[]> pending, List<Class<?>> defined) {
        byte[] bytes = pending.remove(name);
        if (bytes != null) {
            ClassReader type = new ClassReader(bytes);
            defineAfterSupertypes(type.getSuperName(), pending, defined);
            for (String parent : type.getInterfaces()) {
                defineAfterSupertypes(parent, pending, defined);
            }
            defined.add(define(name, bytes));
        }
    }

    static Class<?> define(String name, byte[] bytes) {
        return Unsafe.getUnsafe().defineClass(name, bytes, 0, bytes.length, null, null);
    }
}

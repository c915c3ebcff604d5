package aerodrome.rewrite;

import aerodrome.runtime.Native;
import aerodrome.runtime.Rewriting;
import aerodrome.runtime.names.Layout;
import aerodrome.runtime.support.WeakTable;
import aerodrome.runtime.threads.Context;
import aerodrome.runtime.threads.Contexts;
import java.lang.instrument.ClassFileTransformer;
import java.security.ProtectionDomain;
import java.util.List;
import org.objectweb.asm.ClassReader;

/** Chooses the classes to instrument, and names those that cannot be. The JVM would drop an exception in silence. */
public final class Transformer implements ClassFileTransformer {
    /** Left alone unless {@code include=} names them. */
    private static final List<String> TEST_TOOLS = List.of(
            "org.junit.",
            "junit.",
            "org.opentest4j.",
            "org.apiguardian.",
            "org.testng.",
            "org.assertj.",
            "org.hamcrest.",
            "org.mockito.",
            "net.bytebuddy.",
            "org.objenesis.",
            "org.jacoco.",
            "org.apache.maven.surefire.",
            "org.apache.maven.plugin.surefire.",
            "org.gradle.",
            "worker.org.gradle.",
            "com.intellij.rt.");

    private static final List<String> NEVER = List.of(
            "java.", "jdk.", "sun.", "com.sun.proxy.", "aerodrome.agent.", "aerodrome.junit.", "aerodrome.junit4.",
            "aerodrome.testng.", "aerodrome.runtime.");

    private final WeakTable<Hierarchy> hierarchies = new WeakTable<>();

    @Override
    public byte[] transform(
            Module module, ClassLoader loader, String path, Class<?> loaded, ProtectionDomain domain, byte[] bytes) {
        if (loader == null
                || loader == ClassLoader.getPlatformClassLoader()
                || loader == Transformer.class.getClassLoader()
                || (module.isNamed() && module.getName().startsWith("jdk."))) {
            return null;
        }
        // Reading class files may run the program's own loader.
        Context context = Contexts.current();
        context.muted++;
        String name = String.valueOf(path).replace('/', '.');
        try {
            name = path != null ? name : new ClassReader(bytes).getClassName().replace('/', '.');
            if (path != null && KotlinPatcher.isInLibrary(path)) {
                return KotlinPatcher.patches(path) ? KotlinPatcher.patch(bytes, hierarchy(loader)) : null;
            }
            // A class that is already loaded cannot gain or lose members.
            boolean chosen = loaded != null ? Layout.of(loaded) != null : isChosen(name);
            return chosen ? rewrite(bytes, loader) : null;
        } catch (ClassNotFoundException hidden) {
            Native.warn("the class " + name + " is not checked: its loader, a " + loader.getClass().getName()
                    + ", does not delegate the package aerodrome.runtime to the boot loader");
        } catch (RuntimeException | LinkageError | VirtualMachineError failure) {
            Native.warn("the class " + name + " is not checked: it could not be instrumented (" + failure + ")");
        } finally {
            context.muted--;
        }
        return null;
    }

    private byte[] rewrite(byte[] bytes, ClassLoader loader) throws ClassNotFoundException {
        Rewriting.begin();
        try {
            return new ClassRewriter(bytes, hierarchy(loader)).rewrite();
        } finally {
            Rewriting.end();
        }
    }

    private static boolean isChosen(String name) {
        return !startsWithAny(name, NEVER) && !name.contains("$MockitoMock$")
                && Native.instruments(name, !startsWithAny(name, TEST_TOOLS));
    }

    private static boolean startsWithAny(String name, List<String> prefixes) {
        for (String prefix : prefixes) {
            if (name.startsWith(prefix)) {
                return true;
            }
        }
        return false;
    }

    private Hierarchy hierarchy(ClassLoader loader) throws ClassNotFoundException {
        Hierarchy known = hierarchies.get(loader);
        if (known != null) {
            return known;
        }
        if (Class.forName(Contexts.class.getName(), false, loader) != Contexts.class) {
            throw new ClassNotFoundException();
        }
        return hierarchies.putIfAbsent(loader, new Hierarchy(loader), true);
    }
}

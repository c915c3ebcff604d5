package aerodrome.agent;

import aerodrome.rewrite.BootClasses;
import aerodrome.rewrite.JdkPatcher;
import aerodrome.rewrite.Transformer;
import aerodrome.runtime.Native;
import aerodrome.runtime.Session;
import java.io.IOException;
import java.io.InputStream;
import java.lang.instrument.Instrumentation;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.jar.JarFile;
import java.util.zip.ZipEntry;

/** Puts the runtime where every class can see it, starts the monitor, and has classes rewritten as they load. */
public final class Installer {
    private Installer() {}

    /** @throws IllegalStateException with a message for the user */
    public static void install(Path path, String options, Instrumentation instrumentation) throws Exception {
        Module base = Object.class.getModule();
        Set<Module> installer = Set.of(Installer.class.getModule());
        instrumentation.redefineModule(
                base,
                Set.of(),
                Map.of("jdk.internal.misc", installer),
                Map.of("java.lang", installer),
                Set.of(),
                Map.of());
        try (JarFile jar = new JarFile(path.toFile(), false)) {
            List<Class<?>> classes = BootClasses.defineRuntime(jar);
            Set<Module> runtime = Set.of(classes.get(0).getModule());
            instrumentation.redefineModule(
                    base,
                    runtime,
                    Map.of("jdk.internal.misc", runtime, "jdk.internal.access", runtime),
                    Map.of(),
                    Set.of(),
                    Map.of());
            loadLibrary(jar);
            String mistake = Native.start(Hunted.isSo() ? Hunted.options() : options);
            if (mistake != null) {
                throw new IllegalStateException(mistake);
            }
            // A hook must never wait for another thread's class initialiser, nor overflow the stack in its own.
            for (Class<?> type : classes) {
                Class.forName(type.getName(), true, null);
            }
        }
        Session.open();
        Directives.spareC2(instrumentation);
        JdkPatcher.install(instrumentation);
        // Transformers that can retransform run after those that cannot, so JaCoCo sees each class as it was compiled.
        instrumentation.addTransformer(new Transformer(), true);
    }

    private static void loadLibrary(JarFile jar) throws IOException, ReflectiveOperationException {
        String platform = System.getProperty("os.name") + "-" + System.getProperty("os.arch");
        ZipEntry entry = jar.getEntry("aerodrome/native/" + platform + "/libaerodrome.so");
        if (entry == null) {
            throw new IllegalStateException(jar.getName() + " has no native library for " + platform);
        }
        Path directory = Path.of(System.getProperty("java.io.tmpdir"));
        Path file = null;
        try (InputStream library = jar.getInputStream(entry)) {
            file = Files.createTempFile(directory, "aerodrome", ".so");
            try (var copy = Files.newOutputStream(file)) {
                library.transferTo(copy);
            }
            // System.load would bind the library to this class's loader, and Native is in the boot loader.
            Method load = Runtime.class.getDeclaredMethod("load0", Class.class, String.class);
            load.setAccessible(true);
            load.invoke(Runtime.getRuntime(), Native.class, file.toAbsolutePath().toString());
        } catch (IOException | InvocationTargetException failure) {
            throw new IllegalStateException("cannot unpack and load the native library in " + directory
                    + " (-Djava.io.tmpdir chooses another directory): "
                    + (failure.getCause() != null ? failure.getCause() : failure));
        } finally {
            if (file != null) {
                Files.delete(file);
            }
        }
    }
}

package aerodrome.rewrite;

import static org.objectweb.asm.Opcodes.*;

import aerodrome.runtime.Native;
import aerodrome.runtime.hooks.JdkHooks;
import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassVisitor;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.MethodVisitor;
import org.objectweb.asm.Type;

/** Plants the {@link JdkHooks}. Tasks are not wrapped instead, because executors show them to the program. */
public final class JdkPatcher implements ClassFileTransformer {
    /** Where in a method a hook goes, and what it is given. */
    private enum Place {
        ENTRY,
        ENTRY_WITH_LAST_ARGUMENT,
        ENTRY_WITH_BOTH,
        RETURN,
        /** Given the task. */
        BEFORE_RUNNING,
        /** Given the last argument. */
        AFTER_LENGTH,
        /** Given the future whose field {@code result} has been read, and what that held. */
        AFTER_RESULT
    }

    /** {@code methods} has the names that the method has in different JDKs, or several methods' names. */
    private record Patch(List<String> methods, Place place, String hook) {}

    private static final String CONCURRENT = "java/util/concurrent/";
    private static final Map<String, List<Patch>> PATCHES = new HashMap<>();

    static {
        add("java/lang/Thread", "start", Place.ENTRY, "starting");
        add("java/lang/Thread", "exit", Place.ENTRY, "exiting");
        add("java/lang/Thread", "join isAlive", Place.RETURN, "joined");
        add("java/lang/VirtualThread", "start", Place.ENTRY, "starting");
        add("java/lang/VirtualThread", "afterDone afterTerminate", Place.ENTRY, "exiting");
        add("java/lang/StringBuffer", "length getBytes", Place.ENTRY, "readingBuffer");
        add("java/lang/AbstractStringBuilder", "append", Place.AFTER_LENGTH, "measuredBuffer");
        add(CONCURRENT + "ThreadPoolExecutor", "execute", Place.ENTRY_WITH_LAST_ARGUMENT, "submitting");
        add(CONCURRENT + "ThreadPoolExecutor", "runWorker", Place.BEFORE_RUNNING, "running");
        add(CONCURRENT + "ScheduledThreadPoolExecutor", "delayedExecute", Place.ENTRY_WITH_LAST_ARGUMENT, "submitting");
        add(CONCURRENT + "FutureTask", "set setException", Place.ENTRY, "completing");
        add(CONCURRENT + "FutureTask", "report resultNow exceptionNow", Place.ENTRY, "collected");
        add(
                CONCURRENT + "ForkJoinPool",
                "externalSubmit poolSubmit scheduleDelayedTask",
                Place.ENTRY_WITH_BOTH,
                "submittingTo");
        add(CONCURRENT + "ForkJoinTask", "fork", Place.ENTRY, "submitting");
        add(CONCURRENT + "ForkJoinTask", "doExec", Place.ENTRY, "running");
        add(CONCURRENT + "ForkJoinTask", "setDone trySetThrown", Place.ENTRY, "completing");
        add(
                CONCURRENT + "ForkJoinTask",
                "get join invoke quietlyJoin quietlyJoinUninterruptibly joinForPoolInvoke resultNow exceptionNow"
                        + " getException",
                Place.RETURN,
                "collected");
        add(
                CONCURRENT + "CompletableFuture",
                "internalComplete completeNull completeValue completeThrowable completeRelay",
                Place.ENTRY,
                "completing");
        add(CONCURRENT + "CompletableFuture", "get getNow join resultNow exceptionNow", Place.RETURN, "collected");
        // A stage that depends on a future which is done already runs at once, on the thread that adds it.
        add(
                CONCURRENT + "CompletableFuture",
                "uniApplyStage uniAcceptStage uniRunStage uniWhenCompleteStage uniHandleStage uniExceptionallyStage"
                        + " uniComposeExceptionallyStage uniComposeStage uniCopyStage uniAsMinimalStage biApplyStage"
                        + " biAcceptStage biRunStage orApplyStage orAcceptStage orRunStage andTree anyOf",
                Place.AFTER_RESULT,
                "sawResult");
    }

    private JdkPatcher() {}

    private static void add(String type, String methods, Place place, String hook) {
        PATCHES.putIfAbsent(type, new ArrayList<>());
        PATCHES.get(type).add(new Patch(List.of(methods.split(" ")), place, hook));
    }

    /** Patches every class now: one that another transformer happened to load would escape this one. */
    public static void install(Instrumentation instrumentation) throws UnmodifiableClassException {
        List<Class<?>> classes = new ArrayList<>();
        for (String type : PATCHES.keySet()) {
            try {
                classes.add(Class.forName(type.replace('/', '.'), false, null));
            } catch (ClassNotFoundException absent) {
                // This JDK has no virtual threads.
            }
        }
        instrumentation.addTransformer(new JdkPatcher(), true);
        instrumentation.retransformClasses(classes.toArray(new Class<?>[0]));
    }

    @Override
    public byte[] transform(ClassLoader loader, String name, Class<?> loaded, ProtectionDomain domain, byte[] bytes) {
        List<Patch> patches = loader == null ? PATCHES.get(name) : null;
        if (patches == null) {
            return null;
        }
        try {
            ClassReader reader = new ClassReader(bytes);
            ClassWriter writer = new ClassWriter(reader, ClassWriter.COMPUTE_MAXS);
            Set<String> planted = new HashSet<>();
            reader.accept(
                    new ClassVisitor(ASM9, writer) {
                        @Override
                        public MethodVisitor visitMethod(
                                int access, String method, String descriptor, String generic, String[] thrown) {
                            MethodVisitor visitor = super.visitMethod(access, method, descriptor, generic, thrown);
                            for (Patch patch : patches) {
                                boolean fits = (access & ACC_STATIC) == 0 || patch.place == Place.AFTER_RESULT;
                                if (fits && patch.methods.contains(method)) {
                                    visitor = new Planter(visitor, patch, descriptor, planted);
                                }
                            }
                            return visitor;
                        }
                    },
                    0);
            for (Patch patch : patches) {
                if (!planted.contains(patch.hook)) {
                    warn(name, "it has no suitable method " + patch.methods.get(0));
                }
            }
            return writer.toByteArray();
        } catch (RuntimeException failure) {
            warn(name, failure.toString());
            return null;
        }
    }

    private static void warn(String type, String cause) {
        Native.warn("this JDK's " + type.replace('/', '.')
                + " is not fully modelled, so violations through it may be missed: " + cause);
    }

    private static final class Planter extends MethodVisitor {
        private final Patch patch;
        private final String descriptor;
        private final Set<String> planted;

        Planter(MethodVisitor next, Patch patch, String descriptor, Set<String> planted) {
            super(ASM9, next);
            this.patch = patch;
            this.descriptor = descriptor;
            this.planted = planted;
        }

        private void plant(int... locals) {
            for (int local : locals) {
                super.visitVarInsn(ALOAD, local);
            }
            callHook(Math.max(locals.length, 1));
        }

        private void callHook(int objects) {
            String parameters = "Ljava/lang/Object;".repeat(objects);
            super.visitMethodInsn(
                    INVOKESTATIC, Type.getInternalName(JdkHooks.class), patch.hook, "(" + parameters + ")V", false);
            planted.add(patch.hook);
        }

        private int lastArgument() {
            return Code.size(Type.getArgumentTypes(descriptor));
        }

        @Override
        public void visitCode() {
            super.visitCode();
            if (patch.place == Place.ENTRY) {
                plant(0);
            } else if (patch.place == Place.ENTRY_WITH_LAST_ARGUMENT && descriptor.contains(";)")) {
                plant(lastArgument());
            } else if (patch.place == Place.ENTRY_WITH_BOTH && descriptor.contains(";)")) {
                plant(0, lastArgument());
            }
        }

        @Override
        public void visitInsn(int opcode) {
            if (patch.place == Place.RETURN && opcode >= IRETURN && opcode <= RETURN) {
                plant(0);
            }
            super.visitInsn(opcode);
        }

        @Override
        public void visitFieldInsn(int opcode, String owner, String name, String type) {
            boolean hooked = patch.place == Place.AFTER_RESULT && opcode == GETFIELD && name.equals("result");
            if (hooked) {
                super.visitInsn(DUP);
            }
            super.visitFieldInsn(opcode, owner, name, type);
            if (hooked) {
                super.visitInsn(DUP_X1);
                callHook(2);
            }
        }

        @Override
        public void visitMethodInsn(int opcode, String owner, String name, String called, boolean isInterface) {
            if (patch.place == Place.BEFORE_RUNNING && owner.equals("java/lang/Runnable")) {
                super.visitInsn(DUP);
                plant();
            }
            super.visitMethodInsn(opcode, owner, name, called, isInterface);
            if (patch.place == Place.AFTER_LENGTH
                    && name.equals("length")
                    && descriptor.startsWith("(Ljava/lang/AbstractStringBuilder;)")) {
                plant(lastArgument());
            }
        }
    }
}

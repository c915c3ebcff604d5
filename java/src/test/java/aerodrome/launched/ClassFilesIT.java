package aerodrome.launched;

import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.objectweb.asm.Opcodes.*;

import aerodrome.programs.Hot;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.Label;
import org.objectweb.asm.MethodVisitor;

/** Class files that are hard to instrument, and what the JIT makes of the result. */
class ClassFilesIT {
    @TempDir Path directory;

    /** Runs a class with one static {@code field}, which calls a synchronized method {@code calls} times. */
    private Run run(int version, String field, int calls, Consumer<MethodVisitor> body) throws Exception {
        ClassWriter type = new ClassWriter(version >= V1_6 ? ClassWriter.COMPUTE_FRAMES : ClassWriter.COMPUTE_MAXS);
        type.visit(version, ACC_PUBLIC, "Made", null, "java/lang/Object", null);
        type.visitField(ACC_STATIC, field, "I", null, null);
        MethodVisitor work = type.visitMethod(ACC_STATIC | ACC_SYNCHRONIZED, "work", "()V", null, null);
        body.accept(work);
        finish(work);

        MethodVisitor main = type.visitMethod(ACC_PUBLIC | ACC_STATIC, "main", "([Ljava/lang/String;)V", null, null);
        for (int i = 0; i < calls; i++) {
            main.visitMethodInsn(INVOKESTATIC, "Made", "work", "()V", false);
        }
        main.visitFieldInsn(GETSTATIC, "java/lang/System", "out", "Ljava/io/PrintStream;");
        main.visitFieldInsn(GETSTATIC, "Made", field, "I");
        main.visitMethodInsn(INVOKEVIRTUAL, "java/io/PrintStream", "println", "(I)V", false);
        finish(main);
        Files.write(directory.resolve("Made.class"), type.toByteArray());
        return watchingTheJit("Made::work", "-cp", directory.toString(), "Made");
    }

    private static Run watchingTheJit(String methods, String... words) throws Exception {
        List<String> command = Run.javaWithAgent("", words);
        command.addAll(1, List.of("-Xbatch", "-XX:+PrintCompilation", "-Xlog:monitormismatch=info",
                "-XX:CompileCommand=quiet", "-XX:CompileCommand=compileonly," + methods));
        return Run.of(command);
    }

    private static void finish(MethodVisitor method) {
        method.visitInsn(RETURN);
        method.visitMaxs(0, 0);
    }

    /** Eight bytes of code each time. */
    private static Consumer<MethodVisitor> increments(String field, int times) {
        return code -> {
            for (int i = 0; i < times; i++) {
                code.visitFieldInsn(GETSTATIC, "Made", field, "I");
                code.visitInsn(ICONST_1);
                code.visitInsn(IADD);
                code.visitFieldInsn(PUTSTATIC, "Made", field, "I");
            }
        };
    }

    private static void assertCompiled(Run run, int tier, String method) {
        assertTrue(Pattern.compile(" " + tier + " +\\S*" + method + " \\(").matcher(run.out()).find(), run::toString);
        run.assertNeverSays("SKIPPED").assertNeverSays("not compilable").assertNeverSays("mismatch");
    }

    @Test
    void anOldClassWithSubroutinesRuns() throws Exception {
        run(V1_4, "count", 3, code -> {
            Label subroutine = new Label();
            code.visitJumpInsn(JSR, subroutine);
            code.visitInsn(RETURN);
            code.visitLabel(subroutine);
            code.visitVarInsn(ASTORE, 0);
            increments("count", 41).accept(code);
            code.visitVarInsn(RET, 0);
        }).assertQuiet(0).assertSays("123\n");
    }

    @Test
    void aMethodThatWouldGrowTooLongIsNamed() throws Exception {
        run(V17, "count", 1, increments("count", 7000))
                .assertStatus(0)
                .assertSays("7000\n", "Made.work()V would exceed");
    }

    @Test
    void aClassThatCannotBeInstrumentedIsNamed() throws Exception {
        run(V17, "$aerodrome", 1, increments("$aerodrome", 1234))
                .assertStatus(0)
                .assertSays("1234\n", "the class Made is not checked");
    }

    @Test
    void aMethodThatOutgrowsTheLimitOfTheJitIsStillCompiled() throws Exception {
        assertCompiled(run(V17, "count", 1000, increments("count", 500)).assertQuiet(0), 3, "Made::work");
    }

    /** Unlike javac's, this handler keeps the exception on the stack, and may cover neither exit. */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void blocksOfOtherCompilersAreStillCompiled(boolean handlesItself) throws Exception {
        Run run = run(V17, "count", 1000, code -> {
            Label start = new Label();
            Label end = new Label();
            Label handler = new Label();
            Label released = new Label();
            code.visitTryCatchBlock(start, end, handler, null);
            if (handlesItself) {
                code.visitTryCatchBlock(handler, released, handler, null);
            }
            code.visitLdcInsn("lock");
            code.visitInsn(DUP);
            code.visitVarInsn(ASTORE, 0);
            code.visitInsn(MONITORENTER);
            code.visitLabel(start);
            increments("count", 1).accept(code);
            // A result of each size.
            code.visitInsn(FCONST_0);
            code.visitInsn(DCONST_0);
            code.visitLabel(end);
            code.visitVarInsn(ALOAD, 0);
            code.visitInsn(MONITOREXIT);
            code.visitInsn(RETURN);
            code.visitLabel(handler);
            code.visitVarInsn(ALOAD, 0);
            code.visitInsn(MONITOREXIT);
            code.visitLabel(released);
            code.visitInsn(ATHROW);
        });
        assertCompiled(run.assertQuiet(0).assertSays("1000\n"), 3, "Made::work");
    }

    @Test
    void bothCompilersAcceptMonitorsAndRegions() throws Exception {
        Run run = watchingTheJit(Hot.class.getName() + "::*", Hot.class.getName()).assertQuiet(0);
        for (String method : List.of("Hot::block", "Hot::method", "Hot::region")) {
            assertCompiled(run, 3, method);
            assertCompiled(run, 4, method);
        }
    }
}

package aerodrome.launched;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** A process that has ended. */
public record Run(int status, String out, String err) {
    public static final int VIOLATED = 66;
    public static final int BAD_INPUT = 2;
    /** For a program that is over before C2 would pay, where the test is not about compiled code. */
    public static final String NO_C2 = "-XX:TieredStopAtLevel=1";
    /** Maven runs the tests in {@code java/}. */
    public static final Path ROOT = Path.of("..").toAbsolutePath().normalize();
    public static final Path AGENT = ROOT.resolve("java/target/aerodrome-agent.jar");

    private static final String CLASS_PATH = "target/test-classes:target/examples:target/workloads:target/libraries/*"
            + ":target/kotlin:target/kotlinc/kotlin-stdlib.jar:target/kotlinc/kotlinx-coroutines-core-jvm.jar";
    private static final long HUNG_MINUTES = 10;

    /** The command that starts this JVM's kind, with {@code words} after the class path. */
    public static List<String> java(String... words) {
        List<String> command = new ArrayList<>(
                List.of(System.getProperty("java.home") + "/bin/java", "-Xverify:all", "-cp", CLASS_PATH));
        command.addAll(List.of(words));
        return command;
    }

    public static List<String> javaWithAgent(String options, String... words) {
        List<String> command = java(words);
        command.add(1, "-javaagent:" + AGENT + "=exclude=aerodrome.unseen.*," + options);
        return command;
    }

    public static Run withAgent(String options, String... words) throws IOException, InterruptedException {
        return of(javaWithAgent(options, words));
    }

    /** Runs the {@code aerodrome} command, with {@code program} after its own words. */
    public static Run aerodrome(List<String> program, String... words) throws IOException, InterruptedException {
        String command = ROOT.resolve("target/release/aerodrome").toString();
        return of(Stream.of(List.of(command), List.of(words), program).flatMap(List::stream).toList());
    }

    /**
     * For a command that has to find a bug by provocation, however busy the machine is: see {@code patient_clock.c}.
     */
    public static List<String> patient(List<String> command) {
        String preload = "LD_PRELOAD=" + ROOT.resolve("target/patient_clock.so");
        return Stream.concat(Stream.of("env", preload), command.stream()).toList();
    }

    public static Run of(List<String> command) throws IOException, InterruptedException {
        Path out = Files.createTempFile("aerodrome", ".out");
        Path err = Files.createTempFile("aerodrome", ".err");
        ProcessBuilder builder = new ProcessBuilder(command).redirectOutput(out.toFile()).redirectError(err.toFile());
        builder.environment().remove("AERODROME_OPTIONS");
        Process process = builder.start();
        try {
            assertTrue(process.waitFor(HUNG_MINUTES, TimeUnit.MINUTES), () -> "it hangs: " + command);
            return new Run(process.exitValue(), Files.readString(out), Files.readString(err));
        } finally {
            process.destroyForcibly();
            Files.delete(out);
            Files.delete(err);
        }
    }

    public Run assertStatus(int expected) {
        assertEquals(expected, status, this::toString);
        return this;
    }

    /** Each of {@code texts} is in one of the two outputs. */
    public Run assertSays(String... texts) {
        for (String text : texts) {
            assertTrue(out.contains(text) || err.contains(text), () -> "no `" + text + "` in " + this);
        }
        return this;
    }

    public Run assertNeverSays(String text) {
        assertFalse(out.contains(text) || err.contains(text), () -> "`" + text + "` in " + this);
        return this;
    }

    /** The program ended with its own status, and the agent had nothing to say. */
    public Run assertQuiet(int ownStatus) {
        assertEquals("", err);
        return assertStatus(ownStatus);
    }
}

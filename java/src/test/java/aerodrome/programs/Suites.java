package aerodrome.programs;

import aerodrome.junit4.AeroDromeRule;
import aerodrome.testng.AeroDromeListener;
import aerodrome.watched.Scenes;
import org.junit.Assume;
import org.junit.Rule;
import org.junit.runner.JUnitCore;
import org.testng.ITestResult;
import org.testng.TestListenerAdapter;
import org.testng.TestNG;
import org.testng.annotations.Listeners;
import org.testng.annotations.Test;

/** Runs a suite under JUnit 4 and one under TestNG, and prints each failure with the first line of its message. */
public final class Suites {
    private static int shared;

    private Suites() {}

    private static void violate() {
        Scenes.interrupted(() -> shared++, () -> shared++, () -> shared++).run();
    }

    public static final class Old {
        @Rule public final AeroDromeRule rule = new AeroDromeRule();

        @org.junit.Test
        public void clean() {
            Scenes.atomically(() -> shared++);
        }

        @org.junit.Test(expected = ArithmeticException.class)
        public void throwsAsExpected() {
            violate();
            throw new ArithmeticException();
        }

        @org.junit.Test
        public void skipsItself() {
            violate();
            Assume.assumeTrue(false);
        }
    }

    @Listeners(AeroDromeListener.class)
    public static final class Next {
        @Test
        public void clean() {
            Scenes.atomically(() -> shared++);
        }

        @Test(expectedExceptions = ArithmeticException.class)
        public void throwsAsExpected() {
            violate();
            throw new ArithmeticException();
        }

        @Test(timeOut = 600_000)
        public void hasATimeLimit() {
            violate();
        }
    }

    private static void print(String framework, String test, Throwable failure) {
        System.out.println(framework + " " + test + ": " + failure.getMessage().lines().findFirst().orElseThrow());
    }

    public static void main(String[] arguments) {
        JUnitCore.runClasses(Old.class).getFailures()
                .forEach(failure -> print("JUnit", failure.getDescription().getMethodName(), failure.getException()));
        TestNG testNg = new TestNG(false);
        TestListenerAdapter results = new TestListenerAdapter();
        testNg.setTestClasses(new Class<?>[] {Next.class});
        testNg.addListener(results);
        testNg.run();
        for (ITestResult failed : results.getFailedTests()) {
            print("TestNG", failed.getName(), failed.getThrowable());
        }
    }
}

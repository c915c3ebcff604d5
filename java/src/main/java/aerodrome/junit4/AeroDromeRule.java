package aerodrome.junit4;

import aerodrome.runtime.TestWatch;
import java.util.ArrayList;
import java.util.List;
import org.junit.AssumptionViolatedException;
import org.junit.rules.TestRule;
import org.junit.runner.Description;
import org.junit.runners.model.MultipleFailureException;
import org.junit.runners.model.Statement;

/** Fails each JUnit 4 test during which an atomicity violation happens, with the report as its message. */
public final class AeroDromeRule implements TestRule {
    @Override
    public Statement apply(Statement test, Description description) {
        return new Statement() {
            @Override
            public void evaluate() throws Throwable {
                List<Throwable> failures = new ArrayList<>();
                TestWatch watch = new TestWatch();
                try {
                    test.evaluate();
                } catch (Throwable failure) {
                    failures.add(failure);
                }
                AssertionError violation = watch.close();
                if (violation != null) {
                    failures.removeIf(AssumptionViolatedException.class::isInstance);
                    failures.add(violation);
                }
                MultipleFailureException.assertEmpty(failures);
            }
        };
    }
}

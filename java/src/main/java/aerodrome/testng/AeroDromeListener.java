package aerodrome.testng;

import aerodrome.runtime.TestWatch;
import org.testng.IInvokedMethod;
import org.testng.IInvokedMethodListener;
import org.testng.ITestResult;

/** Fails each TestNG test during which an atomicity violation happens, with the report as its message. */
public final class AeroDromeListener implements IInvokedMethodListener {
    private static final String WATCH = TestWatch.class.getName();

    @Override
    public void beforeInvocation(IInvokedMethod method, ITestResult result) {
        if (method.isTestMethod() && TestWatch.isAgentAttached() && result.getAttribute(WATCH) == null) {
            result.setAttribute(WATCH, new TestWatch());
        }
    }

    @Override
    public void afterInvocation(IInvokedMethod method, ITestResult result) {
        if (method.isTestMethod() && !TestWatch.isAgentAttached()) {
            fail(result, new IllegalStateException(TestWatch.NO_AGENT));
        } else if (result.removeAttribute(WATCH) instanceof TestWatch watch) {
            AssertionError violation = watch.close();
            if (violation != null) {
                fail(result, violation);
            }
        }
    }

    private static void fail(ITestResult result, Throwable failure) {
        if (result.getThrowable() != null) {
            failure.addSuppressed(result.getThrowable());
        }
        result.setThrowable(failure);
        result.setStatus(ITestResult.FAILURE);
    }
}

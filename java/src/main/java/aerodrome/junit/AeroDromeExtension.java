package aerodrome.junit;

import aerodrome.runtime.TestWatch;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionConfigurationException;
import org.junit.jupiter.api.extension.ExtensionContext;

/** Fails each test during which an atomicity violation happens, with the report as its message. */
public final class AeroDromeExtension implements BeforeEachCallback, AfterEachCallback {
    private static final ExtensionContext.Namespace NAMESPACE =
            ExtensionContext.Namespace.create(AeroDromeExtension.class);

    @Override
    public void beforeEach(ExtensionContext context) {
        if (!TestWatch.isAgentAttached()) {
            throw new ExtensionConfigurationException(TestWatch.NO_AGENT);
        }
        context.getStore(NAMESPACE).put(TestWatch.class, new TestWatch());
    }

    @Override
    public void afterEach(ExtensionContext context) {
        TestWatch watch = context.getStore(NAMESPACE).remove(TestWatch.class, TestWatch.class);
        AssertionError violation = watch == null ? null : watch.close();
        if (violation != null) {
            throw violation;
        }
    }
}

package aerodrome.junit;

import aerodrome.runtime.Session;
import java.util.List;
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
        if (Session.class.getClassLoader() != null) {
            throw new ExtensionConfigurationException(
                    "nothing is being checked: start the JVM with -javaagent:/path/to/aerodrome-agent.jar");
        }
        context.getStore(NAMESPACE).put(Session.Watch.class, Session.watch());
    }

    @Override
    public void afterEach(ExtensionContext context) {
        Session.Watch watch = context.getStore(NAMESPACE).remove(Session.Watch.class, Session.Watch.class);
        List<String> reports = watch == null ? List.of() : watch.close();
        if (!reports.isEmpty()) {
            throw new AssertionError(String.join("\n", reports).strip());
        }
    }
}

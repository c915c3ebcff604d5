package aerodrome.watched;

import static org.junit.jupiter.api.Assertions.assertTrue;

import aerodrome.junit.AeroDromeExtension;
import java.util.ServiceLoader;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.Extension;

class ExtensionIT {
    @Test
    void junitCanDetectTheExtension() {
        assertTrue(ServiceLoader.load(Extension.class).stream()
                .anyMatch(provider -> provider.type() == AeroDromeExtension.class));
    }
}

package aerodrome.watched.virtual;

import aerodrome.watched.CompiledScenes;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** This needs JDK 21 or later. */
class NewMethodsIT {
    @Test
    void methodsThatTheJdkHasGainedAreModelled(@TempDir Path classes) throws Exception {
        CompiledScenes.run("NewMethodScenes", classes);
    }
}

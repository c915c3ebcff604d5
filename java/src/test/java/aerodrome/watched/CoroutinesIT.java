package aerodrome.watched;

import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;
import org.junit.platform.commons.support.ReflectionSupport;

/** Runs the scenes in {@code src/test/kotlin}, which {@code make kotlin-programs} compiles. */
class CoroutinesIT {
    @TestFactory
    List<DynamicTest> scenes() throws ClassNotFoundException {
        Class<?> scenes = Class.forName("aerodrome.watched.kotlin.CoroutineScenes");
        List<DynamicTest> tests = Arrays.stream(scenes.getDeclaredMethods())
                .filter(scene -> Modifier.isPublic(scene.getModifiers()) && !scene.isSynthetic())
                .map(scene -> dynamicTest(scene.getName(), () -> assertDoesNotThrow(
                        () -> ReflectionSupport.invokeMethod(scene, scenes.getConstructor().newInstance()),
                        scene.getName())))
                .toList();
        assertFalse(tests.isEmpty());
        return tests;
    }
}

"""Fray, which runs a Java program on schedules of its own choosing until it fails."""

import os
import zipfile
from collections.abc import Sequence
from pathlib import Path

from hunting import fetching
from hunting.cache import cached, run

VERSION = "0.9.2"
JDK_VERSION = "25"


def find_jdk() -> Path | None:
    homes = [*Path("/usr/lib/jvm").glob("*"), Path(os.environ.get("JAVA_HOME", "/"))]
    releases = (home / "release" for home in homes if (home / "release").exists())
    return next((file.parent for file in releases if f'JAVA_VERSION="{JDK_VERSION}' in file.read_text()), None)


def install(jdk: Path) -> Path:
    """Does what Fray's Maven plugin does, with the JDK at hand: it links a JVM whose own classes are instrumented."""

    def make(directory: Path) -> None:
        fetching.jars_with_dependencies(f"org.pastalab.fray:fray-core:{VERSION}", directory / "core")
        plugin = directory / "plugin"
        fetching.jars_with_dependencies(f"org.pastalab.fray.instrumentation:fray-instrumentation-jdk:{VERSION}", plugin)
        [native] = fetching.jars([f"org.pastalab.fray:fray-jvmti-linux-x8664:{VERSION}"])
        with zipfile.ZipFile(native) as archive:
            archive.extract("libjvmti.so", directory)
        path = ":".join(map(str, plugin.iterdir()))
        jvm = [f"-javaagent:{plugin}/fray-instrumentation-jdk-{VERSION}.jar", f"--module-path={path}"]
        jvm += [f"--class-path={path}", "--add-modules=org.pastalab.fray.instrumentation.jdk"]
        image = [f"--output={directory}/jvm", "--add-modules=java.se,jdk.unsupported", "--fray-instrumentation"]
        run([jdk / "bin/jlink", *(f"-J{flag}" for flag in jvm), *image, "--release-info", "add:IMPLEMENTOR=Fray"])

    return cached("fray", [VERSION], make)


def command(home: Path, java: Sequence[str], seconds: int) -> list[str]:
    """Turns `java FLAGS -cp PATH MAIN` into a search by partial order sampling, with Fray's other defaults."""
    _, *flags, _, path, main = java[: java.index("-cp") + 3]
    agents = [f"-agentpath:{home}/libjvmti.so", f"-javaagent:{home}/core/fray-instrumentation-agent-{VERSION}.jar"]
    fray = ["-cp", f"{home}/core/*", "org.pastalab.fray.core.MainKt", "--scheduler=pos", "--output=report"]
    limits = [f"--timeout={seconds}", "--iter=1000000"]
    program = ["--run-config=cli", f"--clazz={main}", "--method=main", f"--classpath={path}"]
    arguments = [f"--args={word}" for word in java[java.index("-cp") + 3 :]]
    return [f"{home}/jvm/bin/java", *flags, *agents, *fray, *limits, *program, *arguments]

"""Downloads: jars through Maven, and source packages through apt."""

import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

from hunting.cache import CACHE, cached, run

JARS = CACHE / "jars"
POM = """<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>aerodrome</groupId><artifactId>corpus</artifactId><version>0</version>
  <build><plugins><plugin>
    <artifactId>maven-dependency-plugin</artifactId><version>3.8.1</version>
    <configuration><artifactItems>{items}</artifactItems></configuration>
  </plugin></plugins></build>
  <dependencies>{dependencies}</dependencies>
</project>"""


def element(tag: str, coordinates: str) -> str:
    parts = zip(("groupId", "artifactId", "version"), coordinates.split(":"), strict=True)
    return f"<{tag}>{''.join(f'<{name}>{value}</{name}>' for name, value in parts)}</{tag}>"


def maven(goal: str, output: Path, items: str = "", dependencies: str = "") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "pom.xml").write_text(POM.format(items=items, dependencies=dependencies))
        command = ["mvn", "--batch-mode", "--quiet", f"dependency:{goal}", f"-DoutputDirectory={output}"]
        run(command, Path(scratch), {"MAVEN_OPTS": "-XX:TieredStopAtLevel=1"})


def jars(coordinates: Iterable[str]) -> list[Path]:
    """The jars for each GROUP:ARTIFACT:VERSION, without their dependencies."""
    paths = {each: JARS / "{1}-{2}.jar".format(*each.split(":")) for each in coordinates}
    if missing := [each for each, path in paths.items() if not path.exists()]:
        maven("copy", JARS, items="".join(element("artifactItem", each) for each in missing))
    return list(paths.values())


def jars_with_dependencies(coordinates: str, directory: Path) -> None:
    maven("copy-dependencies", directory, dependencies=element("dependency", coordinates))


def apt_get(state: Path, *words: str, cwd: Path) -> None:
    """Uses lists of its own, which leaves the system's alone and needs no root."""
    places = {"Etc::SourceList": "sources.list", "Etc::SourceParts": "parts", "State::Lists": "lists", "Cache": "cache"}
    run(["apt-get", *(f"-oDir::{name}={state / place}" for name, place in places.items()), *words], cwd)


def list_sources(state: Path) -> None:
    """Asks the system's own Debian mirrors for their source packages."""
    for directory in ("parts", "lists/partial", "cache"):
        (state / directory).mkdir(parents=True)
    for name, copy in (("sources.list", "sources.list"), ("sources.list.d/debian.sources", "parts/debian.sources")):
        system = Path("/etc/apt", name)
        text = system.read_text() if system.exists() else ""
        (state / copy).write_text(re.sub(r"(?m)^(Types: )?deb(?=\s)", r"\1deb-src", text))
    apt_get(state, "update", cwd=state)


def debian_source(package: str) -> Path:
    """The unpacked source of a package, with Debian's patches."""

    def unpack(directory: Path) -> None:
        apt_get(cached("apt", [], list_sources), "source", package, cwd=directory)

    return next(path for path in cached(f"debian/{package}", [], unpack).iterdir() if path.is_dir())

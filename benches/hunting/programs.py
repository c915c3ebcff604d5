"""The kinds of program in the corpus: how each is built, and the command that runs each variant of it."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Protocol

from hunting import fetching
from hunting.cache import cached, run
from measuring import ROOT

CORPUS = ROOT / "benches/corpus"
SUPPORT = CORPUS / "support"


class Variant(StrEnum):
    CHECKED = "checked"  # The bug, with a check that fails when it does harm.
    UNCHECKED = "unchecked"  # The bug, with no such check.
    FIXED = "fixed"  # The fix, with the check.


@dataclass(frozen=True)
class Compilers:
    """The name alone tells builds apart: a hunt brings its own runtime, so a new `aerodrome` needs no new build."""

    name: str
    c: Sequence[str]
    cxx: Sequence[str]


class Program(Protocol):
    def command(self, name: str, variant: Variant, compilers: Compilers) -> list[str]:
        """Builds what is missing."""


def compile_native(name: str, variant: Variant, compilers: Compilers, source: Path, extra: Sequence[str]) -> list[str]:
    compiler, dialect = (compilers.c, "-std=gnu11") if source.suffix == ".c" else (compilers.cxx, "-std=gnu++17")
    flags = [dialect, "-O2", "-g", "-pthread", "-Wall", "-Wextra", "-Werror", f"-I{SUPPORT.relative_to(ROOT)}", *extra]

    def build(directory: Path) -> None:
        run([*compiler, source.relative_to(ROOT), *flags, "-o", directory / name])

    return [str(cached(f"{compilers.name}/{name}-{variant}", [source, SUPPORT / "check.h", *flags], build) / name)]


@dataclass(frozen=True)
class Native:
    """One file, with its fix under -DFIXED. -DUNCHECKED removes its check."""

    source: str

    def command(self, name: str, variant: Variant, compilers: Compilers) -> list[str]:
        return compile_native(name, variant, compilers, ROOT / self.source, [f"-D{variant.name}"])


@dataclass(frozen=True)
class NativeExample:
    """A bug with its fix in the file beside it. Its check is what `main` returns."""

    source: str

    def command(self, name: str, variant: Variant, compilers: Compilers) -> list[str]:
        source, extra = ROOT / self.source, []
        if variant is Variant.FIXED:
            source = source.with_stem("fixed")
        elif variant is Variant.UNCHECKED:
            wrapper = SUPPORT / "ignore-status.c"
            built = cached("ignore-status", [wrapper], lambda out: run(["cc", "-O2", "-fPIC", "-c", wrapper], out))
            extra = ["-Wl,--wrap=main", str(built.relative_to(ROOT) / "ignore-status.o")]
        return compile_native(name, variant, compilers, source, extra)


@dataclass(frozen=True)
class Java:
    """A main class, whose checks are assertions. `@` in a jar's coordinates is the buggy or the fixed version."""

    source: str
    helpers: Sequence[str] = ("benches/corpus/support/Stress.java",)
    jars: Sequence[str] = ()
    buggy: str = ""
    fixed: str = ""
    arguments: Sequence[str] = ()

    def coordinates(self, variant: Variant) -> list[str]:
        return [jar.replace("@", self.fixed if variant is Variant.FIXED else self.buggy) for jar in self.jars]

    def command(self, name: str, variant: Variant, compilers: Compilers) -> list[str]:
        sources = [ROOT / source for source in (self.source, *self.helpers)]
        against = self.coordinates(Variant.CHECKED)

        def build(directory: Path) -> None:
            path = ":".join(map(str, [directory, *fetching.jars(against)]))
            # Released jars name annotations and other jars that we do not fetch.
            flags = ["-J-XX:TieredStopAtLevel=1", "-g", "-proc:none", "-Xlint:all,-classfile,-path", "-Werror"]
            run(["javac", *flags, "-cp", path, "-d", directory, *sources])

        path = [cached(f"classes/{name}", [*sources, *against], build), *fetching.jars(self.coordinates(variant))]
        assertions = [] if variant is Variant.UNCHECKED else ["-ea:..."]
        return ["java", *assertions, "-cp", ":".join(map(str, path)), sources[0].stem, *self.arguments]


@dataclass(frozen=True)
class JavaExample(Java):
    """Has its fix in the same class. Its `@Atomic` would name the faulty method, so ours is dropped by javac."""

    helpers: Sequence[str] = ("examples/java/bugs/Clients.java", "benches/corpus/support/aerodrome/Atomic.java")

    def command(self, name: str, variant: Variant, compilers: Compilers) -> list[str]:
        return super().command(name, variant, compilers) + (["mended"] if variant is Variant.FIXED else [])


@dataclass(frozen=True)
class Package:
    """Built by a script, which runs in an empty directory with $CC, $CXX and, for a Debian package, $SOURCE.

    In a command, {built} is that directory and {here} is the script's.
    """

    script: str
    commands: Mapping[str, str]
    debian: str = ""
    inputs: Sequence[str] = ()

    def command(self, name: str, variant: Variant, compilers: Compilers) -> list[str]:
        script = ROOT / self.script

        def build(directory: Path) -> None:
            source = str(fetching.debian_source(self.debian)) if self.debian else ""
            tools = {"CC": " ".join(compilers.c), "CXX": " ".join(compilers.cxx)}
            run([script, name], directory, {"SOURCE": source, **tools})

        built = cached(f"{compilers.name}/{name}", [script, *(ROOT / path for path in self.inputs)], build)
        return [word.format(built=built, here=script.parent) for word in shlex.split(self.commands[variant])]

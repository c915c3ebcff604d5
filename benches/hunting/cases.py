"""Reads the manifests of benches/corpus."""

import re
import sys
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hunting import fetching
from hunting.programs import CORPUS, Compilers, Java, JavaExample, Native, NativeExample, Package, Program, Variant

MANIFESTS = {"development": "cases.toml", "held-out": "held-out/cases.toml", "mature": "mature/cases.toml"}
KINDS: dict[str, Callable[..., Program]] = {
    "native": Native,
    "native-example": NativeExample,
    "java": Java,
    "java-example": JavaExample,
    "package": Package,
}


@dataclass(frozen=True)
class Case:
    name: str
    program: Program
    faulty: Sequence[str]
    # Whether the faulty code is a released program's own, and not rewritten.
    released: bool
    report: str

    def command(self, variant: Variant, compilers: Compilers) -> list[str]:
        return self.program.command(self.name, variant, compilers)

    def is_faulty(self, function: str) -> bool:
        """The manifest may leave out a package or a namespace. Parameters and ABI tags do not count."""
        bare = re.split(r"[(\[]", function.replace("(anonymous namespace)::", ""))[0]
        return any(re.search(rf"(^|[.:$ ]){re.escape(name)}$", bare) for name in self.faulty)


def load(set_name: str) -> list[Case]:
    manifest = CORPUS / MANIFESTS[set_name]
    cases = []
    for name, entry in tomllib.loads(manifest.read_text()).items():
        labels = entry.pop("faulty", []), entry.pop("released", False), entry.pop("report", "")
        try:
            cases.append(Case(name, KINDS[entry.pop("kind")](**entry), *labels))
        except (KeyError, TypeError) as error:
            sys.exit(f"{manifest}: [{name}]: {error!r}")
    return cases


def fetch_jars(cases: Sequence[Case]) -> None:
    """All at once, since Maven is slow to start."""
    programs = [case.program for case in cases if isinstance(case.program, Java)]
    fetching.jars(jar for program in programs for variant in Variant for jar in program.coordinates(variant))

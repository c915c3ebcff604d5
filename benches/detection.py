#!/usr/bin/env python3
"""Counts the runs in which each native example's bug is found, and times provocation on long runs."""

import argparse
import os
import re
import subprocess
from pathlib import Path

import native
from measuring import AERODROME, BUILT, ROOT, VIOLATION, compare, header, row


def build(source: Path, checker: str) -> Path:
    program = BUILT / "examples" / f"{source.parent.name}-{source.stem}-{checker}"
    program.parent.mkdir(parents=True, exist_ok=True)
    ours, theirs = ("cc", "clang") if source.suffix == ".c" else ("c++", "clang++")
    driver = [AERODROME, ours] if checker == "aerodrome" else [theirs, "-fsanitize=thread"]
    dialect = [] if source.suffix == ".c" else ["-std=gnu++17"]
    subprocess.run([*driver, *dialect, *native.FLAGS, source, "-o", program], check=True)
    return program


def flagged(program: Path, options: str, runs: int) -> str:
    environment = os.environ | {"AERODROME_OPTIONS": options}
    results = [subprocess.run([program], env=environment, capture_output=True, check=False) for _ in range(runs)]
    if any(b"DEADLYSIGNAL" in result.stderr for result in results):
        return "crashes"
    return str(sum(result.returncode == VIOLATION and b"WARNING" in result.stderr for result in results))


def rates(runs: int) -> None:
    header(f"reports in {runs} runs", "ThreadSanitizer", "AeroDrome", "with `provoke=1`", "its fix, provoked")
    for bug in sorted(ROOT.glob("examples/*/bug.c*")):
        named = re.search(r"// Atomic: (\S+)", bug.read_text())
        options = f"atomic={named[1]}" if named else ""
        ours, fixed = build(bug, "aerodrome"), build(bug.with_stem("fixed"), "aerodrome")
        unprovoked = flagged(build(bug, "tsan"), "", runs), flagged(ours, options, runs)
        provoked = [flagged(program, f"{options} provoke=1", runs) for program in (ours, fixed)]
        row(f"{bug.parent.name} ({'C' if bug.suffix == '.c' else 'C++'})", *unprovoked, *provoked)


def budget() -> None:
    header("long run", "AeroDrome", "with `provoke=1`", "slowdown")
    for name in ("bank", "table"):
        native.build(name, "clang")
        env, options, *rest = native.command(name, "clang", "aerodrome", 4, 4 * native.WORK[name])
        commands = {mode: [env, f"{options} provoke={mode}", *rest] for mode in "01"}
        calm, provoked = (cost.seconds for cost in compare(commands, 3).values())
        row(name, f"{calm:.2f} s", f"{provoked:.2f} s", f"{provoked / calm:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50, help="how often each program runs in each mode")
    rates(parser.parse_args().runs)
    budget()


if __name__ == "__main__":
    main()

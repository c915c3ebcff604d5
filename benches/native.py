#!/usr/bin/env python3
"""Runs C workloads natively, with empty hooks, under ThreadSanitizer and under AeroDrome."""

import argparse
import os
import re
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean

import chart
from measuring import AERODROME, BUILT, ROOT, Command, compare, header, row

LIBRARIES = ("sqlite", "zstd")
TYPICAL = ("bank", "table", "stencil", "queue", *LIBRARIES)
WORST = ("overseer", "readers", "bytes", "counter", "tallies")
VARIANTS = ("native", "hooks", "tsan", "aerodrome")
FLAGS = ("-O2", "-g", "-pthread")
# The amount of work of each workload that is timed at other thread counts and sizes.
WORK = {"bank": 8_000_000, "table": 4_000_000, "overseer": 8_000_000, "readers": 4_000_000, "bytes": 60_000}


def source(name: str) -> Path:
    return ROOT / (f"tests/software/{name}-workload.c" if name in LIBRARIES else f"benches/workloads/{name}.c")


def driver(compiler: str, variant: str) -> list[str]:
    if variant == "aerodrome":
        return ["env", f"AERODROME_CC={compiler}", AERODROME, "cc", *FLAGS]
    return [compiler, *FLAGS, *(["-fsanitize=thread"] if variant == "tsan" else [])]


def objects(name: str, compiler: str, variant: str) -> list[Path]:
    """Compiles a workload. The libraries take minutes, so they are kept until the directory is deleted."""
    directory = BUILT / compiler / name / variant
    if name not in LIBRARIES:
        directory.mkdir(parents=True, exist_ok=True)
        subprocess.run([*driver(compiler, variant), "-c", source(name)], cwd=directory, check=True)
    elif not (directory / f"{name}-workload.o").exists():
        subprocess.run([ROOT / "tests/software/build.sh", name, directory, *driver(compiler, variant)], check=True)
    return sorted(directory.glob("*.o"))


def program(name: str, compiler: str, variant: str) -> Path:
    return BUILT / compiler / name / f"{variant}.out"


def build(name: str, compiler: str) -> None:
    inputs = {variant: objects(name, compiler, variant) for variant in ("native", "tsan", "aerodrome")}
    for variant, files in inputs.items():
        subprocess.run([*driver(compiler, variant), *files, "-lm", "-o", program(name, compiler, variant)], check=True)
    hooks = [*inputs["aerodrome"], ROOT / "benches/empty_hooks.c"]
    subprocess.run([compiler, "-O2", *hooks, "-lm", "-o", program(name, compiler, "hooks")], check=True)


def command(name: str, compiler: str, variant: str, *arguments: int) -> Command:
    named = re.search(r"Atomic: ([^.]*)\.", source(name).read_text())
    assert named, f"{name} names no atomic function"
    options = " ".join(f"atomic={function}" for function in re.findall(r"\w+", named[1]))
    # Only the libraries have violations, and SQLite has races that it means to have.
    lenient = "exitcode=0" if name in LIBRARIES else ""
    settings = [
        f"AERODROME_OPTIONS={options} {lenient}",
        f"TSAN_OPTIONS=detect_deadlocks=0 atexit_sleep_ms=0 {lenient}",
    ]
    return ["env", *settings, program(name, compiler, variant), *map(str, arguments)]


def beside_thread_sanitizer(names: Sequence[str], compiler: str, runs: int) -> dict[str, tuple[float, float]]:
    header(compiler, "native", "empty hooks", "ThreadSanitizer", "AeroDrome", "time ratio", "memory ratio")
    ratios = {}
    for name in names:
        costs = compare({variant: command(name, compiler, variant) for variant in VARIANTS}, runs)
        if len({cost.output for cost in costs.values()}) != 1:
            sys.exit(f"the builds of {name} differ in their output: {costs}")
        native, hooks, theirs, ours = costs.values()
        ratios[name] = ours.seconds / theirs.seconds, ours.megabytes / theirs.megabytes
        floors = [f"{cost.seconds:.2f} s" for cost in (native, hooks)]
        row(name, *floors, str(theirs), str(ours), *(f"{ratio:.2f}" for ratio in ratios[name]))
        if name == TYPICAL[-1] and len(ratios) == len(TYPICAL):
            means = [f"**{geometric_mean(column):.2f}**" for column in zip(*ratios.values(), strict=True)]
            row("**geometric mean**", "", "", "", "", *means)
    return ratios


def scaling(compiler: str, runs: int) -> None:
    header("AeroDrome alone", "time, 64 / 4 threads", "speed, 2 / 1 threads", "time, 10x work", "memory, 10x work")
    for name, work in WORK.items():
        shapes = {"one": (1, work), "two": (2, work), "four": (4, work), "many": (64, work), "less": (4, work // 10)}
        costs = compare({key: command(name, compiler, "aerodrome", *shape) for key, shape in shapes.items()}, runs)
        one, two, four, many, less = costs.values()
        times = many.seconds / four.seconds, one.seconds / two.seconds, four.seconds / less.seconds
        row(name, *(f"{ratio:.2f}" for ratio in (*times, four.megabytes / less.megabytes)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", help=f"of {', '.join(TYPICAL + WORST)} (default: all, and scaling)")
    parser.add_argument("--compiler", action="append", choices=("clang", "gcc"), help="default: both")
    parser.add_argument("--runs", type=int, default=3, help="how many runs a median is taken of")
    args = parser.parse_args()
    names, compilers = args.workloads or TYPICAL + WORST, args.compiler or ("clang", "gcc")
    if unknown := set(names) - set(TYPICAL + WORST):
        parser.error(f"no such workload: {', '.join(unknown)}")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for job in [pool.submit(build, name, compiler) for compiler in compilers for name in names]:
            job.result()
    ratios = [beside_thread_sanitizer(names, compiler, args.runs) for compiler in compilers]
    if not args.workloads:
        scaling(compilers[0], args.runs)
        (BUILT / "performance.svg").write_text(chart.draw(ratios[0], f"{compilers[0]}'s ThreadSanitizer"))


if __name__ == "__main__":
    main()

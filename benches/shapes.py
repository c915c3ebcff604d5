#!/usr/bin/env python3
"""Times the shapes that could break linear time: many regions open at once, and one long region with workers.

Run `make agent-programs` first.
"""

import argparse
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from measuring import AERODROME, AGENT, JAVA_BUILT, ROOT, Command, compare, header, row

TRACE_SIZES = (20_000, 200_000)
NATIVE_SIZES = (1_000, 10_000)
JAVA_SIZES = (1_000, 10_000, 100_000)
KERNELS = ("sparse", "sweep", "cipher")


def chain(thread: int, _threads: int) -> str:
    return "w(tickets)"


def readers(thread: int, threads: int) -> str:
    return "w(settings)" if thread == threads // 2 else "r(settings)"


def shuffled(threads: int) -> Sequence[int]:
    return random.Random(threads).sample(range(threads), threads)


# What each thread does in its region, and the order in which the regions end.
TRACES: dict[str, tuple[Callable[[int, int], str], Callable[[int], Sequence[int]]]] = {
    "trace: a chain, oldest ends first": (chain, range),
    "trace: a chain, newest ends first": (chain, lambda threads: range(threads - 1, -1, -1)),
    "trace: a chain, ends in any order": (chain, shuffled),
    "trace: readers, a writer, more readers": (readers, shuffled),
}


def trace(shape: str, threads: int) -> Iterator[str]:
    access, order = TRACES[shape]
    yield from (f"T{thread}|begin|1\nT{thread}|{access(thread, threads)}|2\n" for thread in range(threads))
    yield from (f"T{thread}|end|3\n" for thread in order(threads))


def growth(shape: str, commands: dict[int, Command], runs: int) -> None:
    few, many = compare({str(size): command for size, command in commands.items()}, runs).values()
    ratios = f"{many.seconds / few.seconds:.1f}", f"{many.megabytes / few.megabytes:.1f}"
    row(shape, f"{min(commands):,}", str(few), str(many), *ratios)


def open_regions(directory: Path, runs: int) -> None:
    header("open at once", "regions", "cost", "ten times as many", "time ratio", "memory ratio")
    for shape in TRACES:
        for size in TRACE_SIZES:
            (directory / f"{size}.std").write_text("".join(trace(shape, size)))
        growth(shape, {size: [AERODROME, "check", directory / f"{size}.std"] for size in TRACE_SIZES}, runs)
    crowd = directory / "crowd"
    subprocess.run([AERODROME, "cc", "-O2", "-pthread", ROOT / "benches/workloads/crowd.c", "-o", crowd], check=True)
    checked: Command = ["env", "AERODROME_OPTIONS=atomic=serve", crowd]
    growth("C: a thread for each request", {size: [*checked, str(size)] for size in NATIVE_SIZES}, runs)


def beside_plain_java(java: str, options: str, program: Sequence[str], runs: int) -> None:
    rest = ["-cp", str(JAVA_BUILT / "workloads"), *program]
    plain, ours = compare(
        {"plain": [java, *rest], "ours": [java, f"-javaagent:{AGENT}={options}", *rest]}, runs
    ).values()
    if plain.output != ours.output:
        sys.exit(f"{program} printed {ours.output!r} under the agent, and {plain.output!r} without it")
    row(" ".join(program), str(plain), str(ours), f"{ours.seconds / plain.seconds:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--java", default="java", help="a JVM that has virtual threads (default: %(default)s)")
    parser.add_argument("--runs", type=int, default=3, help="how many runs a median is taken of")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as directory:
        open_regions(Path(directory), args.runs)
    header("workload", "java", "with the agent", "slowdown")
    # The agent's warnings go to standard output, so that one about unchecked operations fails the comparison.
    for size in JAVA_SIZES:
        beside_plain_java(args.java, "atomic=Crowd.serve,log_path=stdout", ["Crowd", str(size)], args.runs)
    for kernel in KERNELS:
        beside_plain_java(args.java, "atomic=Kernels.solve,exitcode=0", ["Kernels", kernel], args.runs)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Compares AeroDrome with Velodrome in the columns of the paper's tables, on made-up traces and recorded ones.

Run `make agent-programs` first. As in the paper, each engine stops at its first violation.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from jvm import CLASS_PATH
from measuring import AERODROME, AGENT, VIOLATION, header, row
from traces import GENERATE, median_cost

COUNTS = ("events", "threads", "locks", "variables", "transactions")
ENGINES = ("velodrome", "aerodrome", "epoch")
# The main class, its rounds, and the agent's options. Without `atomic=`, critical sections are the transactions.
RECORDINGS = {
    "H2": ("Database", 600, "atomic=JdbcPreparedStatement.execute*"),
    "Lucene": ("Search", 1000, "atomic=IndexWriter.addDocument,atomic=IndexSearcher.count"),
}


def traces(directory: Path, events: int) -> Iterator[tuple[str, Path]]:
    path = directory / "trace.std"
    for shape, size in (("short", events), ("long", events), ("search", events // 10), ("search", events)):
        with path.open("w") as file:
            subprocess.run([*GENERATE, shape, str(size)], stdout=file, check=True)
        yield shape, path
    for name, (main, rounds, options) in RECORDINGS.items():
        agent = f"-javaagent:{AGENT}={options},record={path},exitcode=0"
        subprocess.run(["java", agent, "-cp", CLASS_PATH, main, str(rounds)], check=True, capture_output=True)
        yield name, path


def counts(trace: Path) -> list[str]:
    lines = subprocess.run([AERODROME, "stats", trace], check=True, capture_output=True, text=True).stdout.splitlines()
    found = dict(line.replace(":", "").split() for line in lines[1:])
    return [f"{int(found[name]):,}" for name in COUNTS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--events", type=int, default=5_000_000, help="in each made-up trace")
    parser.add_argument("--timeout", type=float, default=30, help="seconds for one engine on one trace")
    parser.add_argument("--runs", type=int, default=3, help="how many runs a median is taken of")
    args = parser.parse_args()
    header("trace", *COUNTS, "atomic?", *ENGINES, "speed-up")
    with tempfile.TemporaryDirectory() as directory:
        for name, trace in traces(Path(directory), args.events):
            verdict = subprocess.run([AERODROME, "check", trace], check=False, capture_output=True)
            is_atomic = verdict.returncode != VIOLATION
            # The shell turns the status of a violation into success.
            check = ["sh", "-c", f'"$@" || [ $? = {VIOLATION} ]', "-", AERODROME, "check", str(trace), "--engine"]
            costs = [median_cost([*check, engine], args.timeout, args.runs) for engine in ENGINES]
            times = [f"{cost.seconds:.2f} s" if cost else f"over {args.timeout:g} s" for cost in costs]
            theirs, ours, _ = (cost.seconds if cost else args.timeout for cost in costs)
            speed_up = f"{'' if costs[0] else 'over '}{theirs / ours:.1f}"
            row(name, *counts(trace), "yes" if is_atomic else "no", *times, speed_up)


if __name__ == "__main__":
    main()

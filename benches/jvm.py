#!/usr/bin/env python3
"""Times Java workloads with and without the agent, start-up included, and prints a Markdown table.

Run `make agent-programs` first.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

TARGET = Path(__file__).resolve().parent.parent / "java" / "target"
AGENT = TARGET / "aerodrome-agent.jar"
CLASS_PATH = f"{TARGET / 'workloads'}:{TARGET / 'libraries' / '*'}"
# Longer runs vary too little to be worth repeating.
REPEAT_BELOW_SECONDS = 8


@dataclass(frozen=True)
class Workload:
    name: str
    main: str
    rounds: int
    # These cover all its work.
    regions: tuple[str, ...]
    # The libraries' operations are not serializable by the definition, so their times include reporting.
    serializable: bool = True


WORKLOADS = (
    Workload("bank", "Bank", 20_000_000, ("Bank.transfer",)),
    Workload("table", "Table", 10_000_000, ("Table.toggle",)),
    Workload("allocation", "Churn", 100_000_000, ("Churn.batch",)),
    Workload("H2", "Database", 60_000, ("JdbcPreparedStatement.execute*",), serializable=False),
    Workload("Lucene", "Search", 100_000, ("IndexWriter.addDocument", "IndexSearcher.count"), serializable=False),
)


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float


def measure(command: Sequence[str]) -> tuple[Cost, bytes]:
    """The cost and standard output of a command that must succeed."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode != 0:
            sys.exit(f"{' '.join(command)} exited with {process.returncode}:\n{errors.read().decode()}")
        return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024), output.read()


def median(command: Sequence[str], repeats: int) -> tuple[Cost, set[bytes]]:
    """The median cost of a command, and the different things that it printed."""
    runs = [measure(command)]
    if runs[0][0].seconds < REPEAT_BELOW_SECONDS:
        runs += [measure(command) for _ in range(repeats - 1)]
    costs = sorted((cost for cost, _ in runs), key=lambda cost: cost.seconds)
    return costs[len(costs) // 2], {output for _, output in runs}


def compare(java: str, workload: Workload, repeats: int) -> tuple[Cost, Cost]:
    """The costs without and with the agent."""
    options = [f"atomic={region}" for region in workload.regions] + ([] if workload.serializable else ["exitcode=0"])
    program = ["-cp", CLASS_PATH, workload.main, str(workload.rounds)]
    plain, expected = median([java, *program], repeats)
    watched, found = median([java, f"-javaagent:{AGENT}={','.join(options)}", *program], repeats)
    if found != expected:
        sys.exit(f"{workload.name} printed {found} under the agent, and {expected} without it")
    return plain, watched


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--java", default="java", help="the JVM to run (default: %(default)s)")
    parser.add_argument("--repeats", type=int, default=3, help="how often to time a short run (default: %(default)s)")
    parser.add_argument("--only", choices=[workload.name for workload in WORKLOADS], action="append")
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    if not (TARGET / "workloads").is_dir():
        sys.exit(f"{TARGET / 'workloads'} is missing: run `make agent-programs`")

    print("| Workload | java, s | With the agent, s | Slowdown | In CPU time | java, MB | With the agent, MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    slowdowns, cpu_slowdowns = [], []
    for workload in WORKLOADS:
        if arguments.only is None or workload.name in arguments.only:
            plain, watched = compare(arguments.java, workload, arguments.repeats)
            slowdowns.append(watched.seconds / plain.seconds)
            cpu_slowdowns.append(watched.cpu_seconds / plain.cpu_seconds)
            print(
                f"| {workload.name} | {plain.seconds:.2f} | {watched.seconds:.2f} | {slowdowns[-1]:.1f}x"
                f" | {cpu_slowdowns[-1]:.1f}x | {plain.megabytes:.0f} | {watched.megabytes:.0f} |",
                flush=True,
            )
    mean, cpu_mean = statistics.geometric_mean(slowdowns), statistics.geometric_mean(cpu_slowdowns)
    print(f"| Geometric mean | | | {mean:.1f}x | {cpu_mean:.1f}x | | |")


if __name__ == "__main__":
    main()

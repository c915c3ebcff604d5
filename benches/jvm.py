#!/usr/bin/env python3
"""Times Java workloads with and without the agent, start-up included, and prints a Markdown table.

Run `make agent-programs` first.
"""

import argparse
import sys
from dataclasses import dataclass
from statistics import geometric_mean

from measuring import AGENT, JAVA_BUILT, compare, header, row

CLASS_PATH = f"{JAVA_BUILT / 'workloads'}:{JAVA_BUILT / 'libraries' / '*'}"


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


def slowdown(java: str, workload: Workload, runs: int) -> float:
    options = [f"atomic={region}" for region in workload.regions] + ([] if workload.serializable else ["exitcode=0"])
    program = ["-cp", CLASS_PATH, workload.main, str(workload.rounds)]
    agent = f"-javaagent:{AGENT}={','.join(options)}"
    plain, ours = compare({"plain": [java, *program], "ours": [java, agent, *program]}, runs).values()
    if plain.output != ours.output:
        sys.exit(f"{workload.name} printed {ours.output!r} under the agent, and {plain.output!r} without it")
    row(workload.name, str(plain), str(ours), f"{ours.seconds / plain.seconds:.1f}")
    return ours.seconds / plain.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--java", default="java", help="the JVM to run (default: %(default)s)")
    parser.add_argument("--runs", type=int, default=3, help="how many runs a median is taken of")
    parser.add_argument("--only", choices=[workload.name for workload in WORKLOADS], action="append")
    args = parser.parse_args()
    header("workload", "java", "with the agent", "slowdown")
    chosen = [workload for workload in WORKLOADS if not args.only or workload.name in args.only]
    mean = geometric_mean([slowdown(args.java, workload, args.runs) for workload in chosen])
    row("**geometric mean**", "", "", f"**{mean:.1f}**")


if __name__ == "__main__":
    main()

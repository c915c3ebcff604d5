#!/usr/bin/env python3
"""Counts the runs that find each bug in examples/java/bugs, and prints a Markdown table.

Run `make agent-programs` first.
"""

import argparse
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = ROOT / "java" / "target"
CLASS_PATH = f"{TARGET / 'examples'}:{TARGET / 'libraries' / '*'}"
VIOLATED = 66
HUNG_SECONDS = 60


def examples() -> list[str]:
    sources = sorted((ROOT / "examples" / "java" / "bugs").glob("*.java"))
    return [source.stem for source in sources if "void main(" in source.read_text()]


def is_flagged(java: str, options: str, program: list[str]) -> bool:
    command = [java, f"-javaagent:{TARGET / 'aerodrome-agent.jar'}={options}", "-cp", CLASS_PATH, *program]
    run = subprocess.run(command, capture_output=True, text=True, timeout=HUNG_SECONDS, check=False)
    if run.returncode not in (0, VIOLATED):
        sys.exit(f"{' '.join(command)} exited with {run.returncode}:\n{run.stderr}")
    return run.returncode == VIOLATED


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--java", default="java", help="the JVM to run (default: %(default)s)")
    parser.add_argument("--runs", type=int, default=10, help="runs of each kind (default: %(default)s)")
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    if not (TARGET / "examples").is_dir():
        sys.exit(f"{TARGET / 'examples'} is missing: run `make agent-programs`")

    def count(provoke: int, *program: str) -> str:
        options = (f"provoke={provoke},seed={seed}" for seed in range(1, arguments.runs + 1))
        return f"{sum(is_flagged(arguments.java, each, list(program)) for each in options)}/{arguments.runs}"

    print("| Java bug | Found | Found with provoke=1 | Mended twin flagged, with provoke=1 |")
    print("|---|--:|--:|--:|")
    for example in examples():
        print(f"| {example} | {count(0, example)} | {count(1, example)} | {count(1, example, 'mended')} |", flush=True)


if __name__ == "__main__":
    main()

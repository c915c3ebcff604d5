#!/usr/bin/env python3
"""Counts the runs that find each bug in examples/java/bugs, and prints a Markdown table.

Run `make agent-programs` first.
"""

import argparse
import subprocess
import sys

from measuring import AGENT, JAVA_BUILT, ROOT, VIOLATION, header, row

CLASS_PATH = f"{JAVA_BUILT / 'examples'}:{JAVA_BUILT / 'libraries' / '*'}"
HUNG_SECONDS = 60


def examples() -> list[str]:
    sources = sorted((ROOT / "examples" / "java" / "bugs").glob("*.java"))
    return [source.stem for source in sources if "void main(" in source.read_text()]


def is_flagged(java: str, options: str, program: list[str]) -> bool:
    command = [java, f"-javaagent:{AGENT}={options}", "-cp", CLASS_PATH, *program]
    run = subprocess.run(command, capture_output=True, text=True, timeout=HUNG_SECONDS, check=False)
    if run.returncode not in (0, VIOLATION):
        sys.exit(f"{' '.join(command)} exited with {run.returncode}:\n{run.stderr}")
    return run.returncode == VIOLATION


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--java", default="java", help="the JVM to run (default: %(default)s)")
    parser.add_argument("--runs", type=int, default=10, help="runs of each kind (default: %(default)s)")
    arguments = parser.parse_args()

    def count(provoke: int, *program: str) -> str:
        options = (f"provoke={provoke},seed={seed}" for seed in range(1, arguments.runs + 1))
        return str(sum(is_flagged(arguments.java, each, list(program)) for each in options))

    header(f"reports in {arguments.runs} runs", "AeroDrome", "with `provoke=1`", "its fix, provoked")
    for example in examples():
        row(f"{example} (Java)", count(0, example), count(1, example), count(1, example, "mended"))


if __name__ == "__main__":
    main()

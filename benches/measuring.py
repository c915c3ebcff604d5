"""What the benchmarks share: running a command for its cost, and printing Markdown tables."""

import os
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
AERODROME = str(ROOT / "target/release/aerodrome")
BUILT = ROOT / "target/bench"
JAVA_BUILT = ROOT / "java/target"
AGENT = JAVA_BUILT / "aerodrome-agent.jar"
VIOLATION = 66

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    output: bytes

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def measure(
    command: Command, limit: float = 3600, stdin: int = subprocess.DEVNULL, cwd: Path | None = None
) -> Cost | None:
    """The wall time and peak memory of a command that must succeed, or None if it takes longer than `limit`."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors, tempfile.NamedTemporaryFile() as peak:
        # A child starts with its parent's peak memory, so its parent is the small `time` and not Python.
        timed: Command = ["time", "--format=%M", "--output", peak.name, *command]
        start = time.perf_counter()
        process = subprocess.Popen(timed, stdin=stdin, stdout=output, stderr=errors, cwd=cwd, process_group=0)
        timer = threading.Timer(limit, os.killpg, (process.pid, signal.SIGKILL))
        timer.start()
        status = process.wait()
        seconds = time.perf_counter() - start
        timer.cancel()
        if seconds >= limit:
            return None
        output.seek(0)
        errors.seek(0)
        if status != 0:
            sys.exit(f"{' '.join(map(str, command))} exited with {status}:\n{errors.read().decode()}")
        return Cost(seconds, int(peak.read()) / 1024, output.read())


def median(costs: Sequence[Cost]) -> Cost:
    seconds, megabytes = [cost.seconds for cost in costs], [cost.megabytes for cost in costs]
    return Cost(statistics.median(seconds), statistics.median(megabytes), costs[0].output)


def compare(commands: Mapping[str, Command], runs: int, cwd: Path | None = None) -> dict[str, Cost]:
    """The median cost of each command. They take turns, so that a slow spell of the machine hits them all."""
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    for _ in range(runs):
        for name, command in commands.items():
            costs[name].append(measure(command, cwd=cwd) or sys.exit(f"{command} hangs"))
    return {name: median(measured) for name, measured in costs.items()}


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*("---" for _ in cells))

"""Runs a command that may fail or hang, and one hunt."""

import contextlib
import json
import os
import re
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from measuring import VIOLATION

GRACE_SECONDS = 10
HUNG_SECONDS = 600


@dataclass(frozen=True)
class Run:
    # None if it had to be stopped.
    status: int | None
    seconds: float
    output: str


def run_for(limit: float, command: Sequence[str], environment: Mapping[str, str] | None = None) -> Run:
    """Runs in a scratch directory. Past the limit, its process group is interrupted and then killed."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            command,
            cwd=scratch,
            env={**os.environ, **(environment or {})},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            process_group=0,
        )
        # Waiting with a time-out polls, which would add to a short run's time.
        waiter = threading.Thread(target=process.wait)
        waiter.start()
        try:
            waiter.join(limit)
            status, seconds = process.returncode, time.perf_counter() - start
        finally:
            for number in (signal.SIGINT, signal.SIGKILL):
                if process.poll() is None:
                    os.killpg(process.pid, number)
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(GRACE_SECONDS)
        output.seek(0)
        return Run(status, seconds, output.read().decode(errors="replace"))


@dataclass(frozen=True)
class Finding:
    function: str
    verdict: str


@dataclass(frozen=True)
class Hunt:
    # Best first, without the benign ones, which a user is not shown.
    findings: Sequence[Finding]
    seconds: float
    runs: int | None
    # Why the hunt came to no proper end, if so.
    trouble: str

    def blamed(self, verdict: str) -> list[str]:
        return [finding.function for finding in self.findings if finding.verdict == verdict]


@dataclass(frozen=True)
class Hunter:
    aerodrome: Path
    seconds: int | None
    kept: Path

    def hunt(self, label: str, command: Sequence[str]) -> Hunt:
        records = self.kept / f"{label}.json"
        records.unlink(missing_ok=True)
        budget = ["--time", str(self.seconds)] if self.seconds else []
        words = [str(self.aerodrome), "hunt", "--json", str(records), *budget, "--", *command]
        run = run_for(HUNG_SECONDS + (self.seconds or 0), words)
        (self.kept / f"{label}.txt").write_text(f"$ {' '.join(words)}\n{run.output}")
        found = map(json.loads, records.read_text().splitlines() if records.exists() else [])
        findings = [Finding(each["region"]["name"], each["verdict"]) for each in found if "verdict" in each]
        counts = re.findall(r"(\d+) runs?\b", run.output)
        trouble = "" if run.status in (0, VIOLATION) else "hung" if run.status is None else f"status {run.status}"
        shown = [finding for finding in findings if finding.verdict != "benign"]
        return Hunt(shown, run.seconds, int(counts[-1]) if counts else None, trouble)

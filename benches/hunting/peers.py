"""What else finds the same bugs, given their checks: plain runs, ThreadSanitizer and Fray."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hunting import fray
from hunting.cases import Case
from hunting.programs import Compilers, Java, Variant
from hunting.running import Run, run_for
from measuring import header, row

RUNS = 100
HUNG_SECONDS = 90
PLAIN = Compilers("plain", ["cc"], ["c++"])
SANITIZED = Compilers("tsan", ["clang", "-fsanitize=thread"], ["clang++", "-fsanitize=thread"])


@dataclass(frozen=True)
class Attempt:
    found: bool
    seconds: float
    remark: str

    def __str__(self) -> str:
        return f"{'**found**' if self.found else 'no'} ({self.seconds:.2f} s, {self.remark})"


def repeat(command: Sequence[str], limit: int, evidence: Callable[[Run], str]) -> Attempt:
    """Runs until there is evidence of the bug, or the runs or the time are used up."""
    seconds, runs = 0.0, 0
    while runs < RUNS and seconds < limit:
        run = run_for(HUNG_SECONDS, command, {"TSAN_OPTIONS": "exitcode=0"})
        seconds, runs = seconds + run.seconds, runs + 1
        if "DEADLYSIGNAL" in run.output or "FATAL: ThreadSanitizer" in run.output:
            return Attempt(False, seconds, f"crashed in run {runs}")
        if seen := evidence(run):
            return Attempt(True, seconds, f"{seen} in run {runs}")
    return Attempt(False, seconds, f"{runs} runs")


def failure(run: Run) -> str:
    return "" if run.status == 0 else "failed"


def plain_runs(case: Case, limit: int) -> Attempt | None:
    return repeat(case.command(Variant.CHECKED, PLAIN), limit, failure)


def thread_sanitizer(case: Case, limit: int) -> Attempt | None:
    """A report counts if the faulty function is in one of its stacks. A check that fails under it counts too."""

    def evidence(run: Run) -> str:
        frames = re.findall(r"(?m)^ +#\d+ ([^ (]+)", run.output)
        return "reported" if any(map(case.is_faulty, frames)) else failure(run)

    return None if isinstance(case.program, Java) else repeat(case.command(Variant.CHECKED, SANITIZED), limit, evidence)


def fray_search(case: Case, limit: int) -> Attempt | None:
    """An error counts unless the fix, given as long, has one too."""
    jdk = fray.find_jdk()
    if not jdk or not isinstance(case.program, Java):
        return None

    def search(variant: Variant, seconds: int) -> tuple[Run, re.Match[str] | None]:
        run = run_for(2 * seconds, fray.command(fray.install(jdk), case.command(variant, PLAIN), seconds))
        return run, re.search(r"Error found at iter: (\d+)", run.output)

    run, error = search(Variant.CHECKED, limit)
    if not error:
        ending = {0: "no error", None: "did not end"}.get(run.status, f"status {run.status}")
        return Attempt(False, run.seconds, ending)
    if search(Variant.FIXED, int(run.seconds) + 5)[1]:
        return Attempt(False, run.seconds, "the fix fails too")
    return Attempt(True, run.seconds, f"failed in run {int(error[1]) + 1}")


PEERS = {f"{RUNS} plain runs": plain_runs, "ThreadSanitizer": thread_sanitizer, "Fray": fray_search}


def compare(title: str, cases: Sequence[Case], limit: int) -> None:
    header(f"{title}, at most {limit} s each", *PEERS)
    table = []
    for case in cases:
        table.append([peer(case, limit) for peer in PEERS.values()])
        row(case.name, *(str(attempt or "") for attempt in table[-1]))
    columns = [[attempt for attempt in column if attempt] for column in zip(*table, strict=True)]
    row("**found**", *(f"{sum(attempt.found for attempt in column)} of {len(column)}" for column in columns))
    row("**time, misses included**", *(f"{sum(attempt.seconds for attempt in column):.0f} s" for column in columns))
    if not fray.find_jdk():
        print(f"\nFray was left out: it needs JDK {fray.JDK_VERSION}, in /usr/lib/jvm or JAVA_HOME.")

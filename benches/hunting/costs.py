"""What a hunt's survey costs, and how often a replay works."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from hunting.cases import Case
from hunting.programs import Compilers, Java, Variant
from hunting.running import HUNG_SECONDS, Hunter, run_for
from measuring import AGENT, VIOLATION, Command, compare, header, row

SURVEY_RUNS = 3
REPLAYS = 10
DEBUGGER = ["gdb", "-batch", "-ex", "run", "--args"]
# The first run of a hunt is its survey. This interrupts the hunt after that, and fails unless the survey passed.
SURVEY_ALONE = """"$0" hunt -- sh -c '"$@" && touch "$0"; kill -INT $PPID' "$PWD/passed" "$@"; rm passed"""


def surveys(cases: Sequence[Case], aerodrome: Path, compilers: Compilers) -> None:
    header("mature code", "checked run", "survey", "time ratio")
    for case in cases:
        command = case.command(Variant.CHECKED, compilers)
        agent = [f"JAVA_TOOL_OPTIONS=-javaagent:{AGENT}"] if isinstance(case.program, Java) else []
        commands: dict[str, Command] = {
            "checked": ["env", "AERODROME_OPTIONS=exitcode=0", *agent, *command],
            "survey": ["sh", "-c", SURVEY_ALONE, aerodrome, *command],
        }
        with tempfile.TemporaryDirectory() as scratch:
            checked, survey = compare(commands, SURVEY_RUNS, Path(scratch)).values()
        row(case.name, str(checked), str(survey), f"{survey.seconds / checked.seconds:.1f}")


def replays(cases: Sequence[Case], hunter: Hunter, compilers: Compilers) -> None:
    """Replays the first finding of each case's hunt, which is made unless it has been kept."""
    header(f"violations in {REPLAYS} replays", "plain", "under gdb")
    for case in cases:
        command, label = case.command(Variant.CHECKED, compilers), f"{case.name}-{Variant.CHECKED}-1"
        records = hunter.kept / f"{label}.json"
        if not records.exists():
            hunter.hunt(label, command)
        counts = []
        for debugger in [[], DEBUGGER] if len(command) == 1 else [[]]:
            words = [str(hunter.aerodrome), "replay", str(records), "--", *debugger, *command]
            counts.append(str(sum(run_for(HUNG_SECONDS, words).status == VIOLATION for _ in range(REPLAYS))))
        row(case.name, *counts, *[""] * (2 - len(counts)))

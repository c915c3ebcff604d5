"""Hunts the cases, and prints what was found beside the targets."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hunting.cases import Case
from hunting.programs import Compilers, Variant
from hunting.running import Hunt, Hunter
from measuring import header, row

HARMFUL = ("confirmed", "likely")


def cost(hunt: Hunt) -> str:
    runs = "?" if hunt.runs is None else hunt.runs
    return f"{hunt.seconds:.1f} s, {runs} runs" + (f", **{hunt.trouble}**" if hunt.trouble else "")


@dataclass(frozen=True)
class Outcome:
    case: Case
    variant: Variant
    hunt: Hunt

    def blames(self) -> list[tuple[int, str]]:
        """The rank and the verdict of each finding in the faulty function."""
        ranked = enumerate(self.hunt.findings, 1)
        return [(rank, finding.verdict) for rank, finding in ranked if self.case.is_faulty(finding.function)]

    def __str__(self) -> str:
        if self.variant is Variant.FIXED:
            alarms = [f"**{verdict}** `{name}`" for verdict in HARMFUL for name in self.hunt.blamed(verdict)]
            found = ", ".join(alarms) or "quiet"
        elif blames := self.blames():
            found = f"{blames[0][1]}, {blames[0][0]} of {len(self.hunt.findings)}"
        else:
            found = f"**missed**, {len(self.hunt.findings)} others"
        return f"{found} ({cost(self.hunt)})"


@dataclass(frozen=True)
class Target:
    measure: str
    goal: str
    variant: Variant
    counts: Callable[[Outcome], bool]


TARGETS = (
    Target(
        "with the check, `confirmed`",
        "at least 90%",
        Variant.CHECKED,
        lambda outcome: any(verdict == "confirmed" for _, verdict in outcome.blames()),
    ),
    Target(
        "without it, in the first three",
        "at least 90%",
        Variant.UNCHECKED,
        lambda outcome: any(rank <= 3 for rank, _ in outcome.blames()),
    ),
    Target(
        "without it, `likely` or better",
        "at least 50%",
        Variant.UNCHECKED,
        lambda outcome: any(verdict in HARMFUL for _, verdict in outcome.blames()),
    ),
    Target("fixes with anything `confirmed`", "none", Variant.FIXED, lambda it: bool(it.hunt.blamed("confirmed"))),
    Target("fixes with anything `likely`", "at most 10%", Variant.FIXED, lambda it: bool(it.hunt.blamed("likely"))),
)


def print_totals(title: str, outcomes: Sequence[Outcome]) -> None:
    header(title, "all", "in released code", "target")
    groups = outcomes, [outcome for outcome in outcomes if outcome.case.released]

    def share(counted: Sequence[bool]) -> str:
        return f"{sum(counted)} of {len(counted)} ({sum(counted) / len(counted):.0%})" if counted else ""

    def spread(values: Sequence[float]) -> str:
        return f"median {statistics.median(values):.3g}, most {max(values):.3g}" if values else ""

    for target in TARGETS:
        shares = (share([target.counts(it) for it in group if it.variant is target.variant]) for group in groups)
        row(target.measure, *shares, target.goal)
    row("hunts that came to no end", *(share([bool(it.hunt.trouble) for it in group]) for group in groups), "none")
    row("seconds", *(spread([it.hunt.seconds for it in group]) for group in groups), "an example 10, memcached 60")
    row("runs", *(spread([it.hunt.runs for it in group if it.hunt.runs]) for group in groups), "typically 20")


@dataclass(frozen=True)
class Bench:
    hunter: Hunter
    compilers: Compilers
    variants: Sequence[Variant]
    repeat: int

    def hunts(self, case: Case, variant: Variant) -> list[Hunt]:
        command = case.command(variant, self.compilers)
        return [self.hunter.hunt(f"{case.name}-{variant}-{number}", command) for number in range(1, self.repeat + 1)]

    def bugs(self, title: str, cases: Sequence[Case]) -> None:
        header(title, *self.variants)
        outcomes: list[Outcome] = []
        for case in cases:
            cells = [[Outcome(case, each, hunt) for hunt in self.hunts(case, each)] for each in self.variants]
            row(case.name, *("; ".join(map(str, cell)) for cell in cells))
            outcomes += (outcome for cell in cells for outcome in cell)
        print_totals(f"{title}, in all", outcomes)

    def mature(self, cases: Sequence[Case]) -> None:
        header("mature code", "confirmed", "likely (target: at most 3)", "possible", "cost", "blamed")
        for case in cases:
            for hunt in self.hunts(case, Variant.CHECKED):
                counts = (str(len(hunt.blamed(verdict))) for verdict in (*HARMFUL, "possible"))
                names = ", ".join(f"`{name}`" for verdict in HARMFUL for name in hunt.blamed(verdict))
                row(case.name, *counts, cost(hunt), names)

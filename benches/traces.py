#!/usr/bin/env python3
"""Times every engine on large serializable traces, beside md5sum, and prints Markdown tables.

short: small transactions under locks, so a graph of transactions stays small.
long:  the same, all reached by one transaction that never ends, so such a graph keeps every node.
search: as long, and that transaction keeps getting new edges, for each of which such a graph is searched.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, repeat

from measuring import AERODROME, Cost, header, measure, median, row

ENGINES = ("epoch", "aerodrome", "velodrome", "aerodrome-basic")
SHAPES = ("short", "long")
EVENTS_BETWEEN_NEWS = 1000
WORKERS = 8
LOCKS = 64
FIELDS = 512
PRIVATE = 20_000
BLOCK_EVENTS = 1_000_000
# Longer runs vary too little to be worth repeating.
REPEAT_BELOW_SECONDS = 5
GENERATE = (sys.executable, __file__, "generate")


def opening(shape: str) -> str:
    """The main thread sets the workers up, unless the shape is short inside a transaction."""
    workers = range(1, WORKERS + 1)
    lines = ["T0|begin|1"] if shape != "short" else []
    lines += ["T0|w(config)|2", *(f"T0|fork(T{worker})|3" for worker in workers)]
    lines += [f"T{worker}|r(config)|4" for worker in workers]
    return "".join(f"{line}\n" for line in lines)


def job(worker: int, lock: int, rng: random.Random) -> list[str]:
    """Some private work, then one transaction under `lock`. The last line comes first."""

    def accesses(count: int, prefix: str, choices: int, location: int) -> list[str]:
        verbs = rng.choices("rw", (2, 1), k=count)
        return [f"{verb}({prefix}.{rng.randrange(choices)})|{location + (verb == 'w')}" for verb in verbs]

    steps = accesses(rng.randint(0, 3), f"P{worker}", PRIVATE, 10)
    steps += ["begin|20", f"acq(L{lock})|21", *accesses(rng.randint(2, 9), f"V{lock}", FIELDS, 22)]
    steps += [f"rel(L{lock})|24", "end|25"]
    return [f"T{worker}|{step}\n" for step in reversed(steps)]


def work(events: int) -> Iterator[str]:
    """At least `events` lines of jobs, run in bursts. Every job is finished, so the lines can be repeated."""
    rng = random.Random(2020)
    free_locks = list(range(LOCKS))
    running: dict[int, tuple[int, list[str]]] = {}
    while events > 0 or running:
        worker = rng.randint(1, WORKERS)
        for _ in range(rng.randint(1, 11)):
            if worker not in running:
                if events <= 0:
                    break
                lock = free_locks.pop(rng.randrange(len(free_locks)))
                running[worker] = lock, job(worker, lock, rng)
            lock, lines = running[worker]
            events -= 1
            yield lines.pop()
            if not lines:
                del running[worker]
                free_locks.append(lock)


def with_news(lines: Iterator[str]) -> Iterator[str]:
    """Now and then the main thread reads what an outsider has written, in a transaction that is still open."""
    outsider = f"T{WORKERS + 1}"
    for number, line in enumerate(lines):
        if number % EVENTS_BETWEEN_NEWS == 0:
            news = f"news.{number}"
            yield f"{outsider}|begin|30\n{outsider}|w({news})|31\nT0|r({news})|32\n{outsider}|end|33\n"
        yield line


def generate(shape: str, events: int, repeated: bool) -> None:
    """Prints a trace. Repeating one block is quick enough to keep a pipe full."""
    blocks: Iterable[bytes]
    if repeated:
        blocks = repeat("".join(work(BLOCK_EVENTS)).encode(), max(1, events // BLOCK_EVENTS))
    else:
        lines = with_news(work(events)) if shape == "search" else work(events)
        blocks = iter(lambda: "".join(islice(lines, 10_000)).encode(), b"")
    sys.stdout.buffer.writelines(chain([opening(shape).encode()], blocks))


def median_cost(command: Sequence[str], limit: float, runs: int) -> Cost | None:
    costs: list[Cost] = []
    while len(costs) < runs and all(cost.seconds < REPEAT_BELOW_SECONDS for cost in costs):
        cost = measure(command, limit)
        if cost is None:
            return None
        costs.append(cost)
    return median(costs)


def compare_engines(aerodrome: str, events: int, limit: float, runs: int) -> None:
    header("trace", "events", "md5sum", *ENGINES, "epoch / md5sum")
    for shape in SHAPES:
        for size in (events, 10 * events):
            with tempfile.NamedTemporaryFile(suffix=".std") as trace:
                subprocess.run([*GENERATE, shape, str(size)], stdout=trace, check=True)
                os.fsync(trace.fileno())
                floor = median_cost(["md5sum", trace.name], limit, runs)
                costs = [median_cost([aerodrome, "check", "--engine", it, trace.name], limit, runs) for it in ENGINES]
            late = f"over {limit:g} s"
            cells = [str(cost) if cost else late for cost in costs]
            ratio = f"{costs[0].seconds / floor.seconds:.2f}" if floor and costs[0] else ""
            row(shape, f"{size:,}", f"{floor.seconds:.2f} s" if floor else late, *cells, ratio)


def compare_pipes(aerodrome: str, events: int) -> None:
    header("through a pipe", "events", "epoch")
    for shape in SHAPES:
        for size in (max(BLOCK_EVENTS, events // 100), events):
            with subprocess.Popen([*GENERATE, shape, str(size), "--repeated"], stdout=subprocess.PIPE) as source:
                assert source.stdout
                cost = measure([aerodrome, "check"], stdin=source.stdout.fileno())
            if cost is None or source.returncode != 0:
                sys.exit("the trace did not pass through the pipe")
            row(shape, f"{size:,}", str(cost))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--aerodrome", default=AERODROME, help="the command (default: the release build)")
    parser.add_argument("--events", type=int, default=500_000, help="the smaller size; the larger is ten times it")
    parser.add_argument("--pipe-events", type=int, default=1_000_000_000, help="how many to pipe; 0 for none")
    parser.add_argument("--timeout", type=float, default=20, help="seconds for one engine on one file")
    parser.add_argument("--runs", type=int, default=5, help="how many runs a median is taken of")
    generator = parser.add_subparsers(dest="command").add_parser("generate", help="print a trace")
    generator.add_argument("shape", choices=(*SHAPES, "search"))
    generator.add_argument("size", type=int, help="about how many events")
    generator.add_argument("--repeated", action="store_true", help="repeat the first million events")
    args = parser.parse_args()
    if args.command:
        generate(args.shape, args.size, args.repeated)
        return
    compare_engines(args.aerodrome, args.events, args.timeout, args.runs)
    if args.pipe_events:
        compare_pipes(args.aerodrome, args.pipe_events)


if __name__ == "__main__":
    main()

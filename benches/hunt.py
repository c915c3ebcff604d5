#!/usr/bin/env python3
"""Runs `aerodrome hunt` on known bugs, on their fixes and on mature code, and prints Markdown tables.

Run `make build agent` first. corpus/README.md has the method.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

from hunting import cases, costs, peers
from hunting.cache import CACHE
from hunting.programs import Compilers, Variant
from hunting.running import Hunter
from hunting.scoring import Bench
from measuring import AERODROME

PEER_SECONDS = 30


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--set", nargs="+", choices=cases.MANIFESTS, default=list(cases.MANIFESTS), help="default: all")
    add("--only", nargs="+", metavar="NAME", help="only these cases")
    add("--variants", nargs="+", type=Variant, choices=list(Variant), default=list(Variant), help="default: all")
    add("--repeat", type=int, default=1, metavar="N", help="hunts of each variant (default: %(default)s)")
    add("--time", type=int, metavar="SECONDS", help="the limit of each hunt, or of a peer on each case")
    add("--aerodrome", type=Path, default=AERODROME, metavar="PATH", help="the command that builds and hunts")
    add("--keep", type=Path, metavar="DIR", help="keep each hunt's text and JSON here")
    add("--peers", action="store_true", help="try plain runs, ThreadSanitizer and Fray instead of the hunt")
    add("--costs", action="store_true", help="instead, time the survey of mature code and replay the bugs")
    add("--rebuild", action="store_true", help="drop what `aerodrome cc` has built, as after a change to it")
    add("--build-only", action="store_true", help="build, and print each command instead of hunting it")
    return parser


def choose(arguments: argparse.Namespace) -> dict[str, list[cases.Case]]:
    sets = {name: cases.load(name) for name in arguments.set}
    if arguments.only:
        if unknown := set(arguments.only) - {case.name for members in sets.values() for case in members}:
            parser().error(f"no such case: {', '.join(sorted(unknown))}")
        sets = {name: [case for case in members if case.name in arguments.only] for name, members in sets.items()}
    return {name: members for name, members in sets.items() if members}


def main() -> None:
    arguments = parser().parse_args()
    aerodrome = arguments.aerodrome.resolve()
    if not aerodrome.is_file():
        parser().error(f"{aerodrome} does not exist: run `make build`")
    compilers = Compilers("aerodrome", [str(aerodrome), "cc"], [str(aerodrome), "c++"])
    if arguments.rebuild:
        shutil.rmtree(CACHE / compilers.name, ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        kept = (arguments.keep or Path(scratch)).resolve()
        kept.mkdir(parents=True, exist_ok=True)
        bench = Bench(Hunter(aerodrome, arguments.time, kept), compilers, arguments.variants, arguments.repeat)
        for name, members in choose(arguments).items():
            cases.fetch_jars(members)
            if arguments.build_only:
                for case in members:
                    for variant in [Variant.CHECKED] if name == "mature" else arguments.variants:
                        print(f"{case.name} {variant}:", *case.command(variant, compilers), flush=True)
            elif arguments.peers:
                if name != "mature":
                    peers.compare(name, members, arguments.time or PEER_SECONDS)
            elif arguments.costs and name == "mature":
                costs.surveys(members, aerodrome, compilers)
            elif arguments.costs:
                costs.replays(members, bench.hunter, compilers)
            elif name == "mature":
                bench.mature(members)
            else:
                bench.bugs(name, members)


if __name__ == "__main__":
    main()

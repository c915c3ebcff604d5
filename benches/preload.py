#!/usr/bin/env python3
"""Times packaged programs with and without `aerodrome run`."""

import argparse
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import AERODROME, ROOT, Command, compare, header, row

PACKAGED = ROOT / "tests/software/packaged.sh"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", default="20", help="the size of the input, in units of about 2 MB")
    parser.add_argument("--runs", type=int, default=3, help="how many runs a median is taken of")
    args = parser.parse_args()
    header("program", "plain", "`aerodrome run`", "slowdown")
    slowdowns = []
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([PACKAGED, "prepare", args.scale], cwd=scratch, check=True)
        for name in subprocess.check_output([PACKAGED, "list"], text=True).split():
            checked: Command = [PACKAGED, name, AERODROME, "run", "--exitcode=0", "--"]
            plain, ours = compare({"plain": [PACKAGED, name], "ours": checked}, args.runs, Path(scratch)).values()
            if plain.output != ours.output:
                sys.exit(f"{name} gave another result")
            slowdowns.append(ours.seconds / plain.seconds)
            row(name, f"{plain.seconds:.2f} s", f"{ours.seconds:.2f} s", f"{slowdowns[-1]:.2f}")
    row("**median**", "", "", f"**{statistics.median(slowdowns):.2f}**")


if __name__ == "__main__":
    main()

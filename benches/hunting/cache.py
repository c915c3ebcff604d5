"""Directories under target/corpus, each made once and again only when what it is made from changes."""

import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from measuring import ROOT, Command

CACHE = ROOT / "target/corpus"


def run(command: Command, cwd: Path = ROOT, environment: Mapping[str, str] | None = None) -> None:
    """Runs a step of a build, which is silent unless it fails."""
    done = subprocess.run(
        command,
        cwd=cwd,
        env={**os.environ, **(environment or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        check=False,
    )
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} exited with {done.returncode}:\n{done.stdout.decode()[-4000:]}")


def cached(name: str, inputs: Iterable[str | Path], make: Callable[[Path], None]) -> Path:
    """The directory that `make` fills. Of the inputs, a path counts by its contents, so the cache can be moved."""
    digest = hashlib.sha256()
    for each in inputs:
        digest.update(each.read_bytes() if isinstance(each, Path) else each.encode())
        digest.update(b"\0")
    directory = CACHE / name
    stamp = directory / ".inputs"
    if not stamp.exists() or stamp.read_text() != digest.hexdigest():
        print(f"making {directory.relative_to(ROOT)}", file=sys.stderr, flush=True)
        shutil.rmtree(directory, ignore_errors=True)
        directory.mkdir(parents=True)
        make(directory)
        stamp.write_text(digest.hexdigest())
    return directory

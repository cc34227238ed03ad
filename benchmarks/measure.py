"""What the benchmarks share: the data, running a command alone, and printing a table."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
OUTPUT = ROOT / "outputs" / "benchmarks"
TTR = (sys.executable, "-m", "ttr")
_LAUNCHER = """
import resource, subprocess, sys, time
began = time.monotonic()
status = subprocess.call(sys.argv[2:], stdout=open(sys.argv[1], "w"))
print(status, time.monotonic() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
"""A process inherits the peak memory of the one that starts it, so that one has to be small."""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def data_folder() -> Path:
    if "TTR_DATA" not in os.environ:
        sys.exit("Set TTR_DATA to a folder with timpasslib/, mpesp/ and pesplib/.")
    return Path(os.environ["TTR_DATA"]).resolve()


def timed(*command: object, output: Path | None = None) -> Cost:
    """The wall clock and the peak memory of a whole command."""
    words = list(map(str, command))
    answer = subprocess.check_output(
        [sys.executable, "-c", _LAUNCHER, output or os.devnull, *words]
    )
    status, seconds, memory = map(float, answer.split())
    if status not in (0, 1):
        sys.exit(f"{words} ended with status {status:.0f}")
    return Cost(seconds, memory / (2**20 if sys.platform == "darwin" else 2**10))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, for docs/."""
    for row in (columns, ["---"] + ["--:"] * (len(columns) - 1), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()

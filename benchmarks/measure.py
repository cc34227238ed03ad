"""What the benchmarks share: the data, running a command alone, and printing a table."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
OUTPUT = ROOT / "outputs" / "benchmarks"
TTR = (sys.executable, "-m", "ttr")


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def data_folder() -> Path:
    if "TTR_DATA" not in os.environ:
        sys.exit("Set TTR_DATA to a folder with timpasslib/, mpesp/ and pesplib/.")
    return Path(os.environ["TTR_DATA"]).resolve()


def timed(*command: object) -> Cost:
    """The wall clock and the peak memory of a whole command."""
    began = time.monotonic()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1):
        sys.exit(f"{process.args} ended with status {process.returncode}")
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return Cost(time.monotonic() - began, usage.ru_maxrss / unit)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, for docs/."""
    for row in (columns, ["---"] + ["--:"] * (len(columns) - 1), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()

"""Fit late_share and late_minutes to observed times."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from ttr.cli.statuses import DONE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = (
        "files with the columns date, line, stop, scheduled_arrival, actual_arrival, "
        "scheduled_departure and actual_departure, or TIDES stop visits, or Swiss Ist-Daten"
    )
    parser.add_argument("observed", metavar="OBSERVED.csv", type=Path, nargs="+", help=what)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def execute(given: argparse.Namespace) -> int:
    from ttr.fitting.fit import fit_files
    from ttr.report.console import new_console
    from ttr.report.delay_fit import print_fit

    fit = fit_files(given.observed)
    if given.json:
        print(json.dumps(fit.summary()))
    else:
        print_fit(new_console(), fit)
    return DONE

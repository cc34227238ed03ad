"""Compile the search and the bound now, so that no run has to."""

from __future__ import annotations

import argparse
import time


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def execute(given: argparse.Namespace) -> int:
    from ttr.engine.compiling import ready_bound, ready_day, ready_routing, ready_search

    ready_search(lambda _: None, origin_wait=True)
    ready_bound(lambda _: None, routed=True)
    ready_routing(lambda _: None)
    ready_day(lambda _: None)
    print(f"The search is ready, after {time.monotonic() - given.started:.1f} s.")
    return 0

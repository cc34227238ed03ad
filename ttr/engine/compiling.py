"""Making compiled code ready before a run's clock starts."""

from __future__ import annotations

import time
from collections.abc import Callable

from ttr.engine.background import Background


def ready_search(waiting: Callable[[float], object], *, origin_wait: bool) -> float:
    """Load the search, or compile it if it is not in the cache. Returns the seconds of compiling.

    While the compiler works, `waiting` is called with those seconds so far. It works in a thread
    of its own, so that Ctrl-C is heard.
    """
    from ttr.search.warm_up import compile_all

    return _ready(lambda: compile_all(origin_wait=origin_wait), waiting)


def ready_bound(waiting: Callable[[float], object], *, routed: bool) -> float:
    """The same for the lower bound."""
    from ttr.bounds.warm_up import compile_all

    return _ready(lambda: compile_all(routed=routed), waiting)


def ready_routing(waiting: Callable[[float], object]) -> float:
    """The same for the sweeps that score large networks."""
    from ttr.routing.sweeps import load

    return _ready(load, waiting)


def ready_day(waiting: Callable[[float], object]) -> float:
    """The same for the scan of a feed's real day."""
    from ttr.day.scoring import load

    return _ready(load, waiting)


def _ready(load: Callable[[], None], waiting: Callable[[float], object]) -> float:
    from ttr.search.warm_up import on_compile

    began: list[float] = []

    def work() -> None:
        with on_compile(lambda: began.append(time.monotonic())):
            load()

    loading = Background(work)
    while not loading.has_ended():
        if began:
            waiting(time.monotonic() - began[0])
    loading.raise_failure()
    return time.monotonic() - began[0] if began else 0.0

"""Compiling the search ahead of its use."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np
from numba.core import event

from ttr.network.instance import Demand, EventKind, Instance, Stops
from ttr.network.network import Kind, Network
from ttr.search.graph import contract
from ttr.search.walker import Walker


class _OnCompile(event.Listener):
    def __init__(self, call: Callable[[], object]) -> None:
        self._call = call

    def on_start(self, _: object) -> None:
        self._call()

    def on_end(self, _: object) -> None:
        pass


def on_compile(call: Callable[[], object]) -> AbstractContextManager[object]:
    """Within it, the call is made whenever numba starts on a kernel that it cannot load.

    So numba's own cache check decides, which knows the processor and the compiler's version.
    """
    return event.install_listener("numba:compile", _OnCompile(call))


def compile_all(*, origin_wait: bool = False) -> None:
    """Load or compile every kernel, those for the wait at the origin on request."""
    for weight in range(1 + origin_wait):
        _take_one_step(weight)


def with_one_passenger(network: Network) -> Instance:
    """Who travels from the first of its two events to the second."""
    bare, ends = Instance.of(network), np.arange(2)
    kinds = np.array([EventKind.DEPARTURE, EventKind.ARRIVAL])
    return replace(
        bare,
        events=replace(bare.events, kind=kinds, stop=ends),
        stops=Stops.unplaced(ends),
        demand=Demand(ends[:1], ends[1:], np.ones(1)),
    )


def _take_one_step(origin_wait_weight: float) -> None:
    """On a network of one drive."""
    network = Network.of([10, 10], [0], [1], 1, 2, kind=Kind.DRIVE)
    instance = replace(with_one_passenger(network), origin_wait_weight=origin_wait_weight)
    walker = Walker(instance, contract(network), [0])
    walker.go_to(np.arange(2))
    walker.walk(1.0, 1)
    walker.descend()

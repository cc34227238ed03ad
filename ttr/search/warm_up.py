"""Compiling the search ahead of its use."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ttr.network.instance import Demand, EventKind, Instance, Stops
from ttr.network.network import Kind, Network
from ttr.search.anneal import anneal
from ttr.search.compiled import is_cached
from ttr.search.graph import contract
from ttr.search.walker import Walker


def is_compiled() -> bool:
    return is_cached(anneal)


def compile_all() -> None:
    """Take one step on a network of one drive, which calls every kernel."""
    network = Network.of([10, 10], [0], [1], 1, 2, kind=Kind.DRIVE)
    bare, ends = Instance.of(network), np.arange(2)
    kinds = np.array([EventKind.DEPARTURE, EventKind.ARRIVAL])
    instance = replace(
        bare,
        events=replace(bare.events, kind=kinds, stop=ends),
        stops=Stops.unplaced(ends),
        demand=Demand(ends[:1], ends[1:], np.ones(1)),
    )
    walker = Walker(instance, contract(network), [0])
    walker.go_to(ends)
    walker.walk(1.0, 1)

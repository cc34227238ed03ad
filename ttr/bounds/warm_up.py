"""Compiling the bound's kernels ahead of their use."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ttr.bounds.prover import Effort, prove
from ttr.budget import Budget
from ttr.network.instance import Demand, EventKind, Instance, Stops
from ttr.network.network import Kind, Network


def compile_all(*, routed: bool = True) -> None:
    """On a drive that cannot be as short as it may be."""
    kind = [Kind.DRIVE, Kind.OTHER]
    instance = Instance.of(Network.of([9, 9], [0, 0], [1, 1], [1, 2], 3, kind=kind, weight=1))
    if routed:
        ends, kinds = np.arange(2), np.array([EventKind.DEPARTURE, EventKind.ARRIVAL])
        instance = replace(
            instance,
            events=replace(instance.events, kind=kinds, stop=ends),
            stops=Stops.unplaced(ends),
            demand=Demand(ends[:1], ends[1:], np.ones(1)),
        )
    proof = prove(instance, 0, Effort(Budget(0.004, counted=True))).proof
    if proof is not None:
        list(proof.lines())

"""Compiling the bound's kernels ahead of their use."""

from __future__ import annotations

from ttr.bounds.prover import Effort, prove
from ttr.budget import Budget
from ttr.network.instance import Instance
from ttr.network.network import Kind, Network
from ttr.search.warm_up import with_one_passenger


def compile_all(*, routed: bool = True) -> None:
    """On a drive that cannot be as short as it may be."""
    kind = [Kind.DRIVE, Kind.OTHER]
    network = Network.of([9, 9], [0, 0], [1, 1], [1, 2], 3, kind=kind, weight=1)
    instance = with_one_passenger(network) if routed else Instance.of(network)
    proof = prove(instance, 0, Effort(Budget(0.004, counted=True))).proof
    if proof is not None:
        list(proof.lines())

"""Fixed weights from a routing: the paper's step from passengers to an MPESP instance.

Passengers are routed once, and each activity's flow becomes its weight. Most changes carry few
passengers or none, so leaving out the lighter ones gives a much smaller MIP.

The rounds call `round_network`, `round_flows` and `kept_activities` in turn. `with_fixed_weights`
makes an instance of its own, for the paper's experiments and for formats that have no place for
demand. `weighted_by` does so for any flows.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ttr.errors import InputError
from ttr.network.arrays import Flags, Floats, Ints
from ttr.network.fold import fold
from ttr.network.instance import Instance
from ttr.network.network import Kind, Network
from ttr.network.risky import RiskyNetwork
from ttr.objectives import Objective, objective_of
from ttr.plan.delay_notes import FIXED_WEIGHTS, is_about_delays
from ttr.plan.delays import has_delays
from ttr.routing.change_costs import risky_network
from ttr.routing.folded import route_with_delays
from ttr.routing.journeys import Misses


def round_network(instance: Instance, misses: Misses | None = None) -> Network:
    """Return the network on which a round routes and solves, still without its weights.

    If vehicles run late, its changes also cost their risk of being missed. `misses` are those under
    an earlier timetable, and make that cost more exact.
    """
    return risky_network(instance, misses) if has_delays(instance) else instance.network


def round_flows(objective: Objective, network: Network, times: Ints | None) -> Floats:
    """Return the passengers on each activity of a `round_network`, under this timetable."""
    if isinstance(network, RiskyNetwork):
        return route_with_delays(objective.instance, network.cost(times), times)
    return objective.flows(times)


def kept_activities(network: Network, percent: float) -> Flags:
    """Return which activities stay if only the heaviest `percent` of the used changes are kept.

    A change is used if its weight is not 0. A binding change is a constraint, so it always stays,
    and so does every activity that is not a change.
    """
    is_change = network.kind == Kind.CHANGE
    used = np.flatnonzero(is_change & (network.weight != 0))
    heaviest_first = used[np.argsort(-network.weight[used], kind="stable")]
    count = math.ceil(len(used) * percent / 100 - 1e-9)  # A rounding error must not add one.
    kept = ~is_change | network.binds
    kept[heaviest_first[:count]] = True
    return kept


def with_fixed_weights(instance: Instance, transfer_percent: float = 100) -> Instance:
    """Return the instance with fixed weights in place of its demand, as the paper builds it.

    The network is folded, the passengers are routed as if every activity took its least duration,
    and their flows become the weights. Only the heaviest `transfer_percent` of the used changes are
    kept. An instance that has fixed weights already only loses its lighter changes. Delays are
    left out, and a note says so.

    Raises `InputError` if `transfer_percent` is not from 0 to 100.
    """
    if not 0 <= transfer_percent <= 100:
        raise InputError(f"a transfer percentage lies between 0 and 100, not {transfer_percent:g}")
    folded = fold(instance).folded
    return weighted_by(folded, objective_of(folded).flows(), transfer_percent)


def weighted_by(instance: Instance, flows: Floats, transfer_percent: float) -> Instance:
    """Return the instance with these flows as fixed weights, and only the heaviest changes."""
    network = replace(instance.network, weight=flows)
    weighted = replace(instance, network=network, demand=None, origin_wait_weight=0)
    if instance.demand is not None and has_delays(instance):
        others = (note for note in instance.notes if not is_about_delays(note))
        weighted = replace(weighted, late_share=0, notes=(*others, FIXED_WEIGHTS))
    all_events = np.ones(network.event_count, dtype=bool)
    return weighted.keeping(all_events, kept_activities(network, transfer_percent))

"""The building blocks of van Lieshout and Lindner's paper, for checking it and building on it.

The paper is "A Compact Cycle Formulation for the Multiperiodic Event Scheduling Problem" (arXiv
2507.17566). The names in `__all__` are public, and docs/python-paper.md has examples. Most are
defined where the engine uses them, and only get their arguments checked here. No run depends on
this module.
"""

from __future__ import annotations

import functools
import inspect
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ttr.api.arguments import scenario_in_memory
from ttr.api.solving import solve
from ttr.engine.keys import with_values
from ttr.engine.result import Result
from ttr.engine.scenario import RoundsKeys, Scenario
from ttr.errors import InputError
from ttr.formats import arguments
from ttr.formats.saving import write_atomically
from ttr.mip import highs, periodicity, trees
from ttr.mip.formulations import formulate
from ttr.mip.periodicity import BrokenCycle
from ttr.network import fold as folding
from ttr.network import modelling, rollout
from ttr.network.arrays import Floats
from ttr.network.instance import Instance
from ttr.network.network import Network
from ttr.objectives import evaluation, objective_of, weights

__all__ = [
    "BrokenCycle",
    "fold",
    "headway_bounds",
    "is_sharp",
    "keep_transfers",
    "mpesp_travel_time",
    "roll_out",
    "root",
    "route",
    "sharp_tree",
    "solve_family",
    "timetable_of",
    "transfer_bounds",
    "width",
    "with_fixed_weights",
    "write_model",
]

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


def _as_percent(value: object, name: str) -> float:
    return arguments.as_number(value, name, 0, 100)


_CHECKS: dict[str, Callable[[Any, str], object]] = {
    "instance": arguments.as_instance,
    "network": arguments.as_network,
    "tree": arguments.as_whole_numbers,
    "tension": arguments.as_whole_numbers,
    "period": functools.partial(arguments.as_whole_number, least=1),
    "other_period": functools.partial(arguments.as_whole_number, least=1),
    "headway": functools.partial(arguments.as_whole_number, least=0),
    "least": arguments.as_whole_number,
    "most": lambda value, name: None if value is None else arguments.as_whole_number(value, name),
    "transfer_percent": _as_percent,
}
"""The check for each argument of the engine's functions below, by the argument's name."""


def _checking(function: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Return one of the engine's functions, which trust their callers, with `_CHECKS` in front."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def checked(*positional: _Arguments.args, **named: _Arguments.kwargs) -> _Answer:
        call = signature.bind(*positional, **named)
        for name, value in call.arguments.items():
            call.arguments[name] = _CHECKS[name](value, name)
        return function(*call.args, **call.kwargs)

    checked.__module__ = __name__  # pickle finds a function by its module and name.
    return checked


fold = _checking(folding.fold)
headway_bounds = _checking(modelling.headway_bounds)
is_sharp = _checking(trees.is_sharp)
roll_out = _checking(rollout.roll_out)
root = _checking(trees.root)
sharp_tree = _checking(trees.sharp_tree)
timetable_of = _checking(periodicity.timetable_of)
transfer_bounds = _checking(modelling.transfer_bounds)
width = _checking(trees.width)
with_fixed_weights = _checking(weights.with_fixed_weights)


def route(instance: Instance, times: ArrayLike | Mapping[str, int] | None = None) -> Floats:
    """Route the passengers as a round does, and return how many use each activity.

    Each activity lasts as long as its tension under `times`, which has a time for each event, in
    the order of the events or by event id. Without `times`, each lasts as long as its lower bound,
    as in the first round. Each pair takes one shortest path. If the wait at the origin counts, a
    pair spreads over its departures. The flows are in the order of `instance.activity_ids`.

    If vehicles run late, a change also costs its risk of being missed, as if a miss cost the wait
    for the line's next vehicle. Without `times`, each change then has the slack that costs least.

    Raises `InputError` if the instance has no demand, or if `times` is no timetable of it.
    """
    posed = arguments.as_instance(instance)
    objective = objective_of(posed)
    if not objective.routes_passengers:
        raise InputError(f"{posed.name} has fixed weights, and no passengers to route")
    given = None if times is None else arguments.as_times(posed, times)
    return weights.round_flows(objective, weights.round_network(posed), given)


def keep_transfers(instance: Instance, flows: ArrayLike, transfer_percent: float = 100) -> Instance:
    """Return the fixed-weight instance that a round solves: these flows, and the heaviest changes.

    `flows` has a number for each activity, from `route` or from anywhere else, and becomes the
    weights. Of the changes whose flow is not 0, the heaviest `transfer_percent` are kept, rounded
    up. A change that restricts the timetable always stays, and so does every other activity. The
    events stay the same, so the two instances have the same feasible timetables. Weights cannot
    express the risk of a missed change, so the result has no delays, and a note says so.

    Raises `InputError` unless there is a finite flow for each activity, and a percentage from 0 to
    100.
    """
    posed = arguments.as_instance(instance)
    given = arguments.as_weights(posed.network, flows, "flows")
    kept = weights.weighted_by(posed, given, _as_percent(transfer_percent, "transfer_percent"))
    return replace(kept, altered=True)


def mpesp_travel_time(instance: Instance, times: ArrayLike | Mapping[str, int]) -> float:
    """Return the total travel time if every change were made between the best pair of vehicles.

    That is how MPESP prices a timetable. It is too low where a journey's changes need different
    vehicles of one line. Delays are left out. `times` is as for `route`. Raises `InputError` if the
    instance has no demand, or if `times` is no timetable of it.
    """
    posed = arguments.as_instance(instance)
    return evaluation.mpesp_travel_time(posed, arguments.as_times(posed, times))


def solve_family(
    instance: Instance,
    transfer_percents: Iterable[float] = RoundsKeys.transfer_percents,
    settings: Mapping[str, Any] | None = None,
) -> Iterator[Result]:
    """Solve the paper's family of fixed-weight instances, and yield a `Result` for each member.

    The family's weights are the passenger flows when all activities are at their lower bounds, or
    the instance's own weights if it has no demand. There is a member for each of
    `transfer_percents`: the member for 10 keeps the heaviest tenth of the changes that are used.
    Each member is started from the timetable of the one before it.
    `settings` are scenario keys as for `ttr.solve`, and apply to each member on its own.

    Raises `InputError` for bad input at the call, before any member is solved.
    """
    is_text = isinstance(transfer_percents, str | bytes)
    if is_text or not np.iterable(transfer_percents):
        raise arguments.wrong("transfer_percents", transfer_percents, "a list of numbers")
    percents = [_as_percent(percent, "a transfer percentage") for percent in transfer_percents]
    scenario_in_memory(settings, "solve_family")
    return _members_solved(with_fixed_weights(instance), percents, settings)


def _members_solved(
    whole: Instance, percents: list[float], settings: Mapping[str, Any] | None
) -> Iterator[Result]:
    times = None
    for percent in percents:
        result = solve(with_fixed_weights(whole, percent), settings, start=times)
        times = result.times
        yield result


def write_model(
    network: Network,
    path: str | os.PathLike[str],
    *,
    formulation: str = "cycle",
    representation: str = "mpesp",
) -> None:
    """Write the MIP that minimises a network's weighted tension to a new .lp or .mps file.

    `formulation` is "cycle" or "arc". `representation` is "mpesp" for the network as it is, or
    "pesp" for its rolled-out form. Raises `InputError` for any other value, if `path` has another
    suffix or exists already, or if the model cannot be written.
    """
    # The two choices are checked as the scenario keys of the same names would be.
    chosen = {"formulation": formulation, "representation": representation}
    for name, choice in chosen.items():
        if not isinstance(choice, str):
            raise arguments.wrong(name, choice, "a text")
    keys = with_values(Scenario(), {"rounds": chosen}, Path()).rounds
    network, target = arguments.as_network(network), arguments.as_path(path)
    if target.suffix.casefold() not in (".lp", ".mps"):
        raise InputError("a model file's name ends in .lp or .mps", target)
    if os.path.lexists(target):
        raise InputError("is there already; choose another name", target)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / f"model{target.suffix.casefold()}"
        if not highs.write(formulate(network, keys.formulation, keys.representation), draft):
            raise InputError("HiGHS could not write the model", target)
        write_atomically(target, draft.read_bytes())

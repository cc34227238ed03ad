"""Working out who gains and who loses against today's timetable, for a section of the run's page.

A better mean can hide passengers who are worse off. So each pair's journey under the new timetable
is compared with its journey today, and the greatest gains and losses are listed. For a feed the
journeys are those of its real day, and with delays they are the expected ones. Times are in
minutes, or in time units if the instance does not say how long those are.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ttr.day.score import PairTimes
from ttr.engine.result import Result
from ttr.network.arrays import Floats, Ints, Texts, sums_by
from ttr.network.services import TimeUnit
from ttr.plan.delays import has_delays
from ttr.routing.rolled_out import travel_times

_MOST_LISTED = 8
"""How many winners, and how many losers, a ranking lists."""
_CLASS_EDGES = (1, 2, 5, 10)
"""The minutes at which one class of gain or loss ends and the next begins."""
_LEAST_DIFFERENCE = 0.005
"""A smaller gain or loss, in minutes, would be printed as 0.00, and so is not listed."""


class Travellers(NamedTuple):
    """The passengers of one pair, or all who set out from one stop, with their mean journey."""

    who: str
    """The pair as "A → B", or the name of the stop."""
    passengers: float
    today: float
    new: float


class Ranking(NamedTuple):
    """Those who gain most and those who lose most, by the sum over all their passengers."""

    winners: list[Travellers]
    losers: list[Travellers]


class Gains(NamedTuple):
    """How the gains and losses against today are spread among the passengers."""

    pairs: Ranking
    origins: Ranking
    hardest_hit: Travellers | None
    """The pair whose journey grows most, however few passengers it has. None if no pair loses."""
    shares: list[tuple[str, float]]
    """For each class of gain or loss, its label and its percentage of the passengers. The classes
    run from the greatest gain to the greatest loss. The template colours a class by the first word
    of its label."""

    @property
    def gaining_percent(self) -> float:
        """The percentage of passengers who gain at least a minute."""
        return sum(share for _, share in self.shares[: len(_CLASS_EDGES)])

    @property
    def losing_percent(self) -> float:
        """The percentage of passengers who lose at least a minute."""
        return sum(share for _, share in self.shares[-len(_CLASS_EDGES) :])


def gains(result: Result, today: Ints | None) -> Gains | None:
    """Compare the result's journeys with those under `today`, which has a time for each event.

    Only pairs that have a route under both timetables count. Returns None if there are none, or if
    there is no timetable of today.
    """
    times = result.real_journeys or _pair_times(result, today)
    if times is None or not (served := np.isfinite(times.today + times.new)).any():
        return None
    demand, old, new = times.demand.select(served), times.today[served], times.new[served]
    names, passengers = result.instance.stops.names, demand.passengers
    by_pair = _Table(names, (demand.origin, demand.destination), passengers, old, new)

    origins, origin_of_pair = np.unique(demand.origin, return_inverse=True)
    leaving = sums_by(origin_of_pair, passengers)
    mean_old, mean_new = (sums_by(origin_of_pair, passengers * t) / leaving for t in (old, new))
    by_origin = _Table(names, (origins,), leaving, mean_old, mean_new)

    loss = (new - old).round(2)
    worst = int(loss.argmax())
    return Gains(
        pairs=by_pair.ranking(),
        origins=by_origin.ranking(),
        hardest_hit=by_pair.row(worst) if loss[worst] > 0 else None,
        shares=_shares(loss, passengers),
    )


def _pair_times(result: Result, today: Ints | None) -> PairTimes | None:
    journeys = result.evaluation.journeys if result.evaluation else None
    if journeys is None or today is None:
        return None
    units, old = TimeUnit.of(result.instance).units, _todays_times(result, today)
    return PairTimes(journeys.demand, old / units, journeys.travel_time / units)


def _todays_times(result: Result, today: Ints) -> Floats:
    """Return each pair's travel time today, as the result's own objective counts it."""
    if not has_delays(result.instance):
        return travel_times(result.instance, today)
    if result.today is not None and result.today.expected_journeys is not None:
        return result.today.expected_journeys
    from ttr.routing.expected import expected_travel_times

    return expected_travel_times(result.instance, today)


class _Table(NamedTuple):
    """Many `Travellers` as arrays, with a row for each pair or for each origin."""

    stop_names: Texts
    """The name of every stop of the instance."""
    stops: tuple[Ints, ...]
    """The stops that name each row: its origin and destination, or its origin alone."""
    passengers: Floats
    today: Floats
    new: Floats

    def row(self, k: int) -> Travellers:
        who = " → ".join(self.stop_names[column[k]] for column in self.stops)
        return Travellers(who, float(self.passengers[k]), float(self.today[k]), float(self.new[k]))

    def ranking(self) -> Ranking:
        loss = self.new - self.today
        order = np.argsort(self.passengers * loss, kind="stable")
        winners = order[loss[order] < -_LEAST_DIFFERENCE][:_MOST_LISTED]
        losers = order[loss[order] > _LEAST_DIFFERENCE][::-1][:_MOST_LISTED]
        return Ranking(list(map(self.row, winners)), list(map(self.row, losers)))


def _shares(loss: Floats, passengers: Floats) -> list[tuple[str, float]]:
    """Return `Gains.shares` for pairs with these losses. A gain is a loss below 0."""
    edges = _CLASS_EDGES
    spans = [*map("{} to {}".format, edges, edges[1:]), f"{edges[-1]} or more"]
    labels = [f"gain {span}" for span in spans[::-1]]
    labels += [f"within {edges[0]}", *(f"lose {span}" for span in spans)]
    # The middle class has the place len(edges). Each edge that is reached is one class further out.
    edges_reached = np.searchsorted(edges, np.abs(loss), side="right")
    class_of_pair = len(edges) + edges_reached * np.sign(loss).astype(np.int64)
    shares = 100 * sums_by(class_of_pair, passengers, len(labels)) / passengers.sum()
    return list(zip(labels, shares.tolist(), strict=True))

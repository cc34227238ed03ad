"""What delays do to a finished timetable: the connections that are missed most, and their cost.

A run with delays lists its own missed connections. A run without them is scored once more under
typical delays, so that its user learns how much of the result holds only if nothing is late.
`Result` keeps these figures, and summary.json and the reports show them. They play no part in the
search.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ttr.network.arrays import Ints, plain, sums_by
from ttr.network.fold import Folding
from ttr.network.instance import Instance
from ttr.objectives import objective_of
from ttr.objectives.base import Score
from ttr.objectives.evaluation import smallest_form
from ttr.plan.delays import delays_of, has_delays, with_typical_delays
from ttr.routing.connections import TransferLoad, connections, named
from ttr.routing.journeys import Journeys, demand_of, total_travel_time
from ttr.search.sampling import Sample, threshold_for

_MOST_LISTED = 15
"""So many missed connections are listed by name."""
_LEAST_CHANCE = 0.0005
"""A connection that is missed more rarely is not listed, as its chance would print as 0.0%."""
_LARGE = 50_000_000
"""A network is large if its destinations times its rolled-out activities exceed this. Following all
passengers through their delays then takes more than five seconds, which the search would lose."""
_SAMPLED_DESTINATIONS = 128
"""On a large network, typical delays are scored for the passengers to this many destinations."""


def delay_settings(instance: Instance) -> dict[str, Any]:
    """Return the network's delays and those that lines have of their own, by their summary keys."""
    by_line = {
        line.name: {"late_share": line.late_share, "late_minutes": line.late_minutes}
        for line in (instance.plan.lines if instance.plan else ())
        if line.interval and (line.late_share, line.late_minutes) != (None, None)
    }
    return {
        "late_share": instance.late_share,
        "late_minutes": instance.late_minutes,
        "delays_by_line": by_line or None,
    }


@dataclass(frozen=True)
class MissedConnection:
    """The changes from one line to another at a stop, of which delays break some."""

    stop: str
    from_line: str
    coming_from: str
    """The first stop of the line that passengers arrive on."""
    to_line: str
    towards: str
    """The last stop of the line that they change to."""
    passengers: float
    """The expected passengers whose planned departure this connection leads to."""
    time_to_spare: float
    """The slack that these passengers plan on, in time units. If they plan on several pairs of
    vehicles, it is the one slack that would give the same chance of a miss."""
    missed_percent: float
    """The chance that such a passenger misses the planned departure."""
    time_lost: float
    """How much longer the journey of one who misses it takes, on average, in time units."""


def missed_most(journeys: Journeys, times: Ints) -> tuple[MissedConnection, ...]:
    """Return the connections that most passengers miss, in that order. On time, there are none.

    `journeys` must be those under the timetable `times`.
    """
    if journeys.misses is None:
        return ()
    instance = journeys.instance
    loads = connections(instance, times, journeys)
    missed = [one for one in loads if one.missed > _LEAST_CHANCE * one.planned]
    worst = sorted(missed, key=lambda one: -one.missed)[:_MOST_LISTED]
    delays = delays_of(instance)

    def planned_slack(one: TransferLoad) -> float:
        """Solve `chance = share * exp(-slack / mean)` for the slack."""
        arrival = instance.network.tail[one.activity]
        slack = delays.mean[arrival] * np.log(delays.share[arrival] * one.planned / one.missed)
        return plain(round(max(0.0, float(slack)), 2))

    return tuple(
        MissedConnection(
            *names,
            passengers=plain(round(one.planned, 4)),
            time_to_spare=planned_slack(one),
            missed_percent=round(100 * one.missed / one.planned, 4),
            time_lost=round(one.time_lost / one.missed, 4),
        )
        for one, names in zip(worst, named(instance, worst), strict=True)
    )


def lacks_typical_delays(instance: Instance) -> bool:
    """Return whether the instance has passengers but no delays, and could be given typical ones.

    It cannot if every line says that it is never late.
    """
    is_on_time = objective_of(instance).routes_passengers and not has_delays(instance)
    return is_on_time and has_delays(with_typical_delays(instance))


class OnTime(NamedTuple):
    """A timetable, with everybody's travel time if nothing is late."""

    times: Ints
    total: float


@dataclass(frozen=True)
class TypicalDelays:
    """What typical delays would do to a timetable that was made without any, and to today's."""

    late_share: float
    late_minutes: float
    objective: float
    """The expected travel time of all passengers together, in time units."""
    today_objective: float | None
    """The same for today's timetable, or None if there is none."""
    missed_percent: float
    missed_connections: tuple[MissedConnection, ...]
    sampled_destinations: int | None = None
    """On a large network, the number of destinations from whose passengers all these figures are
    estimated. It is None if they are exact."""

    @classmethod
    def of(cls, folding: Folding, new: OnTime, today: OnTime | None) -> TypicalDelays:
        """Score the new timetable and today's under typical delays. The instance must have demand.

        `folding` is what `fold` returns for the instance, and only serves to score it faster.
        """
        from ttr.routing.expected import expected_travel_times

        demand = demand_of(sample_if_large(folding.folded))
        is_sampled = demand is not folding.folded.demand

        def scored(timetable: OnTime, *, in_detail: bool) -> tuple[Score, Ints]:
            instance, times = smallest_form(folding, timetable.times)
            instance = replace(instance, demand=demand)
            late = objective_of(with_typical_delays(instance))
            score = late.detailed_score(times) if in_detail else Score(late.score(times))
            if is_sampled:  # Delays add the same share to everybody's total as to the sample's.
                on_time = total_travel_time(demand, expected_travel_times(instance, times))
                score = score._replace(
                    value=timetable.total * (score.value / on_time if on_time else 1)
                )
            return score, times

        score, times = scored(new, in_detail=True)
        assert score.journeys is not None
        return cls(
            late_share=score.journeys.instance.late_share,
            late_minutes=score.journeys.instance.late_minutes,
            objective=score.value,
            today_objective=today and scored(today, in_detail=False)[0].value,
            missed_percent=score.journeys.missed_percent,
            missed_connections=missed_most(score.journeys, times),
            sampled_destinations=len(np.unique(demand.destination)) if is_sampled else None,
        )


def sample_if_large(instance: Instance) -> Instance:
    """Return a small instance as it is, and a large one with the passengers to a few destinations.

    The busiest destinations are all kept. Each other one that is drawn gets more passengers, to
    stand for those left out. The sample is the same every time.
    """
    demand = demand_of(instance)
    destinations, place = np.unique(demand.destination, return_inverse=True)
    size = len(destinations) * instance.network.rolled_out_activity_count
    if size <= _LARGE or len(destinations) <= 2 * _SAMPLED_DESTINATIONS:
        return instance
    arriving = sums_by(place, demand.passengers)
    threshold = threshold_for(np.sort(arriving), _SAMPLED_DESTINATIONS)
    everybody = Sample(np.arange(len(destinations)), arriving)
    drawn, stands_for = everybody.thinned(threshold, np.random.default_rng(0))
    passengers = demand.passengers * (sums_by(drawn, stands_for, len(arriving)) / arriving)[place]
    return replace(instance, demand=replace(demand, passengers=passengers).select(passengers > 0))

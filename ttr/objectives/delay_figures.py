"""What delays do to a finished timetable: the connections that are missed most, and their cost.

A run with delays lists its own missed connections. A run without them is scored once more under
typical delays, so that its user learns how much of the result holds only if nothing is late.
`Result` keeps these figures, and summary.json and the reports show them. They play no part in the
search.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ttr.network.arrays import Ints, plain
from ttr.network.fold import Folding
from ttr.network.instance import Instance
from ttr.objectives import Objective, objective_of
from ttr.objectives.evaluation import smallest_form
from ttr.plan.delays import has_delays, with_typical_delays
from ttr.routing.connections import connections, named
from ttr.routing.journeys import Journeys

_MOST_LISTED = 15
"""So many missed connections are listed by name."""
_LEAST_CHANCE = 0.0005
"""A connection that is missed more rarely is not listed, as its chance would print as 0.0%."""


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
    time_to_spare: int
    """The slack of the change between the two vehicles that connect best, in time units."""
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
    return tuple(
        MissedConnection(
            *names,
            passengers=plain(round(one.planned, 4)),
            time_to_spare=one.wait,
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

    @classmethod
    def of(cls, folding: Folding, times: Ints, today: Ints | None) -> TypicalDelays:
        """Score `times` and `today` under typical delays. The instance must have demand.

        `folding` is what `fold` returns for the instance, and only serves to score it faster.
        """

        def late(timetable: Ints) -> tuple[Objective, Ints]:
            instance, timetable = smallest_form(folding, timetable)
            return objective_of(with_typical_delays(instance)), timetable

        objective, times = late(times)
        typical, score, today_objective = objective.instance, objective.detailed_score(times), None
        if today is not None:
            objective, today = late(today)
            today_objective = objective.score(today)
        assert score.journeys is not None
        return cls(
            late_share=typical.late_share,
            late_minutes=typical.late_minutes,
            objective=score.value,
            today_objective=today_objective,
            missed_percent=score.journeys.missed_percent,
            missed_connections=missed_most(score.journeys, times),
        )

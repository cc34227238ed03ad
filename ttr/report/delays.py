"""Describing what delays do to a result, in the words that the console and the page share.

A run with delays is shown beside the same timetable on time. A run without them is shown beside
the same timetable under typical delays. The figures are already in the result, from
`ttr.objectives.delay_figures` or, for a feed, from its real day. This module brings all of these
to one form.
"""

from __future__ import annotations

from typing import NamedTuple

from ttr.engine.result import Result
from ttr.network.instance import TYPICAL_LATE_MINUTES, TYPICAL_LATE_SHARE, Instance
from ttr.network.services import TimeUnit
from ttr.objectives.delay_figures import MissedConnection, delay_settings
from ttr.plan.delays import has_delays, with_typical_delays
from ttr.report.wording import counted, demand_remark, fixed, listed


class Means(NamedTuple):
    """The mean journey under the new timetable and under today's.

    Times are in minutes, or in time units if the instance does not say how long those are.
    """

    new: float
    today: float | None
    """None if there is no timetable of today."""


class Effect(NamedTuple):
    """What delays do to a result. For a feed, the means are those of its real day."""

    instance: Instance
    """The instance with the delays that these figures assume."""
    is_typical: bool
    """Whether the run had no delays, so that typical ones are assumed."""
    expected: Means
    on_time: Means
    missed_percent: float | None
    missed: tuple[MissedConnection, ...]
    """For a feed these two describe the pattern, and are missing if only its day was scored."""
    is_estimated: bool = False
    """Whether the expected means are estimated from a sample of the destinations."""

    @property
    def is_today_better(self) -> bool:
        """Whether today's timetable has the shorter expected journey, as far as that is printed."""
        new, today = self.expected
        return today is not None and round(today, 2) < round(new, 2)


def effect(result: Result) -> Effect | None:
    """Return what delays do to the result, or None if that has not been worked out."""
    instance, today, day = result.instance, result.today, result.real_day
    journeys = result.evaluation.journeys if result.evaluation else None
    if journeys is None or not journeys.passengers:
        return None
    divisor = journeys.passengers * TimeUnit.of(instance).units

    def means(total: float | None, total_today: float | None) -> Means:
        assert total is not None
        return Means(total / divisor, None if total_today is None else total_today / divisor)

    on_time = means(result.on_time_objective, today.on_time_objective if today else None)
    if day is not None:
        on_time = Means(day.on_time_retimed, day.on_time_today)
    if has_delays(instance):
        expected = means(result.objective, today.objective if today else None)
        if day is not None:
            expected = Means(day.retimed, day.today)
        missed = result.missed_percent, result.missed_connections
        return Effect(instance, False, expected, on_time, *missed)
    typical = result.typical_delays
    if day is not None and day.typical is not None:
        expected = Means(day.typical.retimed, day.typical.today)
    elif day is None and typical is not None:
        expected = means(typical.objective, typical.today_objective)
    else:
        return None
    missed = (typical.missed_percent, typical.missed_connections) if typical else (None, ())
    found = Effect(with_typical_delays(instance), True, expected, on_time, *missed)
    return found._replace(is_estimated=bool(not day and typical and typical.sampled_destinations))


def assumed(instance: Instance, *, with_holds: bool = True) -> str:
    """Return the sentences that say which delays an instance has, and at which stops it holds."""
    word = TimeUnit.of(instance).word
    own = list(delay_settings(instance)["delays_by_line"] or ())
    lines = f"line {own[0]}" if len(own) == 1 else f"the lines {listed(own)}"
    if not instance.late_share:
        said = f"Vehicles are late only as the plan says for {lines}."
    else:
        said = (
            f"The arriving vehicle is late at {100 * instance.late_share:.4g}% of changes, and "
            f"then by {counted(instance.late_minutes, word)} on average."
        )
        said += f" The plan has other values for {lines}." if own else ""
    if with_holds and instance.plan is not None and instance.plan.holds:
        stops = instance.stops.names[list(instance.plan.holds)].tolist()
        said += f" Vehicles wait for each other at {listed(stops)}."
    return said


def typical_ones(instance: Instance) -> str:
    """Return what to call the delays that an instance without any is scored under.

    Their mean is the instance's `late_minutes`, which the user may have set, and which counts in
    time units where the length of those is unknown.
    """
    if instance.late_minutes != TYPICAL_LATE_MINUTES:
        return "the typical late share and your mean delay"
    if not instance.units_per_minute:
        return "delays that are typical if a time unit is a minute"
    return "typical delays"


def finding(effect: Effect) -> str:
    """Return the sentences that give the other figure: on time, or under typical delays."""
    word = TimeUnit.of(effect.instance).word
    expected, on_time = effect.expected, effect.on_time
    if not effect.is_typical:
        said = f"If nothing is late, a journey takes {fixed(on_time.new)} {word}"
        today = "" if on_time.today is None else f", and today's takes {fixed(on_time.today)}"
        return f"{said}{today}."
    delays = typical_ones(effect.instance)
    said = (
        f"This run assumes that nothing is late. With {delays}, a journey takes "
        f"{fixed(expected.new)} {word} in place of {fixed(on_time.new)}"
        f"{demand_remark(effect.instance.demand_is_estimated)}."
    )
    if expected.today is not None:
        better = ", so today's timetable is then the better one" * effect.is_today_better
        said += f" Under today's timetable it would take {fixed(expected.today)}{better}."
    if effect.is_estimated:
        said += " The figures with delays are estimated from a sample of the destinations."
    return said


def advice(effect: Effect) -> str:
    """Return how to optimise for typical delays, or nothing if the run has delays already."""
    if not effect.is_typical:
        return ""
    said = f"To optimise for such delays, set instance.late_share to {TYPICAL_LATE_SHARE:g}"
    if effect.instance.units_per_minute:
        return f"{said}."
    return f"{said}, and instance.late_minutes to the mean delay in time units."

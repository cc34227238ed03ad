"""Describing what delays do to a result, in the words that the console and the page share.

A run with delays is shown beside the same timetable on time. A run without them is shown beside
the same timetable under typical delays. The figures are already in the result, from
`ttr.objectives.delay_figures` or, for a feed, from its real day. This module brings all of these
to one form.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from ttr.engine.result import Result
from ttr.network.instance import TYPICAL_LATE_MINUTES, TYPICAL_LATE_SHARE, Instance
from ttr.network.services import TimeUnit
from ttr.objectives.delay_figures import MissedConnection
from ttr.plan.delays import has_delays, with_typical_delays
from ttr.report.wording import capitalised, counted, demand_remark, fixed, listed

FEWER_MISSES = (
    "A timetable with fewer missed changes can still be the worse one. Where a change is too "
    "risky, passengers take an earlier vehicle, which costs them time but is no miss."
)
_MOST_DESCRIBED = 3
"""Up to so many lines with delays of their own get a sentence each. More share one, with ranges."""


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
    """Return the sentences that say which delays an instance has.

    With `with_holds`, they also say which changes are safe from them.
    """
    said, plan = list(_who_is_late(instance)), instance.plan
    if with_holds and plan is not None:
        if plan.holds:
            stops = instance.stops.names[list(plan.holds)].tolist()
            said.append(f"Vehicles wait for each other at {listed(stops)}.")
        if any({one.from_line, one.to_line} <= plan.courses.keys() for one in plan.connections):
            said.append("Guaranteed connections are never missed.")
    return " ".join(said)


class _Lateness(NamedTuple):
    share: float
    minutes: float


def _who_is_late(instance: Instance) -> Iterator[str]:
    """Give the values of the lines that differ, and then the network's if any line has those."""
    word, usual = TimeUnit.of(instance).word, _Lateness(instance.late_share, instance.late_minutes)
    by_line = {
        line.name: _Lateness(line.late_share_in(instance), line.late_minutes_in(instance))
        for line in (instance.plan.lines if instance.plan else ())
        if line.interval
    }
    own = {name: one for name, one in by_line.items() if one.share and one != usual}
    never = [name for name, one in by_line.items() if not one.share]
    if own and never and len(own) + len(never) == len(by_line):
        yield f"Only {_lines(own, 'runs', 'run')} late: {_how_late(own.values(), word)}."
        return
    few = [{name: one} for name, one in own.items()]
    for group in few if len(own) <= _MOST_DESCRIBED else [own]:
        yield capitalised(f"{_lines(group, 'is', 'are')} late {_how_late(group.values(), word)}.")
    if never:
        yield capitalised(f"{_lines(never, 'is', 'are')} never late.")
    if by_line and len(own) + len(never) == len(by_line):
        return
    subject = "Other lines are" if own or never else "The arriving vehicle is"
    yield f"{subject} late {_how_late([usual], word)}."
    if usual == (TYPICAL_LATE_SHARE, TYPICAL_LATE_MINUTES) and instance.units_per_minute:
        yield (
            "Those two values are typical of railways, and were not measured on this network. "
            "`ttr delays` fits them to observed times."
        )


def _lines(names: Collection[str], singular: str, plural: str) -> str:
    """Return lines with their verb, such as "line A is" or "lines A and B are"."""
    noun, verb = ("line", singular) if len(names) == 1 else ("lines", plural)
    return f"{noun} {listed(names)} {verb}"


def _how_late(values: Collection[_Lateness], word: str) -> str:
    """Return words such as "at 20% to 60% of changes, by 4 minutes on average"."""
    shares, means = (sorted(column) for column in zip(*values, strict=True))
    share = " to ".join(dict.fromkeys(f"{100 * one:.4g}%" for one in (shares[0], shares[-1])))
    least = f"{round(means[0], 2):g} to " * (round(means[0], 2) < round(means[-1], 2))
    return f"at {share} of changes, by {least}{counted(means[-1], word)} on average"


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

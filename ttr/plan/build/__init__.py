"""The builder, which turns a line plan into an instance: events, activities and caps.

The readers call `build` on the plan that they have read, and the engine calls it on a plan that
what-if keys have edited. The network is multiperiodic: each line has one arrival and one departure
per stop and direction, and these events repeat with the line's own period.

A `Draft` holds the network while it grows, and each of these modules adds one family of rules:

- `vehicles` adds the drives, dwells and layovers, and the limits on vehicles.
- `changes` adds the passengers' changes and the guaranteed connections.
- `together` adds coupling and the equal gaps on shared stretches.
- `track` adds headways, the ban on overtaking, and single track.
- `minute_zero` adds fixed departures and the ties to today's timetable.
- `custom` adds the activities that a user gave in Python. They are checked as activities only.

`advice` adds nothing to the network, but warns of rules that may not do what the planner meant.
The package `check`, beside this one, states every rule a second time on purpose. A new rule belongs
in both.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ttr import limits
from ttr.errors import InputError
from ttr.network.instance import Instance, Lines, Walks
from ttr.network.periods import blaming_periods
from ttr.plan.build.advice import advice
from ttr.plan.build.changes import add_changes
from ttr.plan.build.custom import with_recorded_activities
from ttr.plan.build.draft import Draft
from ttr.plan.build.minute_zero import add_fixed_departures, tie_to_today
from ttr.plan.build.together import couple, synchronise
from ttr.plan.build.track import protect_track
from ttr.plan.build.vehicles import add_trips
from ttr.plan.model import CLOCK, LinePlan
from ttr.plan.today import completed

_MOST_COPIES = 60
"""The most copies that a line may have within its own period. At an uneven interval each of them
needs events of its own, so this limits how far one line can enlarge the network."""


def build(plan: LinePlan) -> Instance:
    """Return the instance that a plan describes, with notes for the user.

    Raises `InputError`, with the table and row where they are known, if a rule makes no sense or
    the network would exceed a size limit. Rules that contradict each other mostly give an instance
    that the solver proves infeasible, and `Instance.rules` then has the words to explain why.
    """
    _check_lines(plan)
    draft, today = Draft(plan), completed(plan)
    walks = _walks_both_ways(plan)
    add_trips(draft)
    add_changes(draft, walks)
    carried = couple(draft)
    protect_track(draft, carried)
    synchronise(draft)
    add_fixed_departures(draft)
    tie_to_today(draft, today)
    if any(CLOCK in (custom.tail, custom.head) for custom in plan.custom_activities):
        draft.minute_zero()
    instance = replace(
        draft.instance(),
        stops=plan.stops,
        lines=Lines.unnamed([plan.lines[line].name for line in plan.courses]),
        demand=plan.demand,
        demand_is_estimated=plan.demand_is_estimated,
        change_penalty=plan.change_penalty,
        origin_wait_weight=plan.origin_wait_weight,
        late_share=plan.late_share,
        late_minutes=plan.late_minutes,
        units_per_minute=plan.units_per_minute,
        frequency_period=plan.period,
        source_format="line plan",
        walks=walks,
        plan=plan,
        notes=(*plan.notes, *advice(plan), *draft.notes, *today.notes),
    )
    instance = with_recorded_activities(instance, plan)
    instance.check()
    return instance


def _walks_both_ways(plan: LinePlan) -> Walks:
    stop, other_stop, time = np.array(plan.walks, np.int64).reshape(-1, 3).T
    return Walks(np.append(stop, other_stop), np.append(other_stop, stop), np.tile(time, 2))


def _check_lines(plan: LinePlan) -> None:
    """Raise `InputError` unless some line runs, and each has a route and a usable period."""
    running = [line for line in plan.lines if line.interval]
    if not running:
        raise InputError("no line runs: every line is closed", plan.lines[0].origin.file)
    for line in running:
        # The interval 15/2 has 2 copies in a period of 15. More copies than time units in the
        # period would mean an interval below one time unit.
        period, copies = line.interval.as_integer_ratio()
        if len(line.calls) < 2:
            raise InputError(f"line {line.name} has no route that can be run", *line.origin)
        if period > limits.PERIOD.most or copies > min(_MOST_COPIES, period):
            raise InputError(f"line {line.name} has no pattern that repeats", *line.origin)
    with blaming_periods(plan):
        limits.PERIOD.check(math.lcm(*plan.lines_by_period()))

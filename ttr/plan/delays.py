"""Which changes of an instance can be missed because a vehicle is late, and how likely that is.

At each change the arriving vehicle is late with the chance `late_share`, and is then late by an
exponential time with the mean `late_minutes`. So a change with s to spare is missed with the
chance `share * exp(-s / mean)`. docs/delays.md describes the model and what it leaves out.

The instance has the two values for the whole network. Its line plan may add a line's own values,
stops that hold, and guaranteed connections. `delays_of` puts all of that into arrays, which the
exact scorer, the rounds and the search all read.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ttr import limits
from ttr.network.arrays import Flags, Floats, Ints
from ttr.network.instance import TYPICAL_LATE_SHARE, Instance
from ttr.network.network import Kind
from ttr.plan.model import LinePlan

_MEANS_IN_REACH = 32
"""The exact score follows delays of up to about this many mean delays."""


class Delays(NamedTuple):
    """The delays of one instance. Times are in time units."""

    share: Floats
    """For each event, the chance that its vehicle is late."""
    mean: Floats
    """For each event, the mean delay of a vehicle that is late."""
    can_be_missed: Flags
    """For each activity, whether it is a change that a delay can break."""
    longest: int
    """No delay is longer than this. It is a multiple of the network's common period."""


def has_delays(instance: Instance) -> bool:
    """Return whether the instance's settings, or any line of its plan, let vehicles be late."""
    if instance.plan is None:
        return instance.late_share > 0
    running = (line for line in instance.plan.lines if line.interval)
    return any(line.late_share_in(instance) for line in running)


def with_typical_delays(instance: Instance) -> Instance:
    """Return the instance with the share of late vehicles that is typical of railways."""
    return replace(instance, late_share=TYPICAL_LATE_SHARE)


def delays_of(instance: Instance) -> Delays:
    """Return the delays of an instance, which may be folded."""
    network, plan = instance.network, instance.plan
    share = np.full(network.event_count, float(instance.late_share))
    minutes = np.full(network.event_count, float(instance.late_minutes))
    is_at_risk = network.kind == Kind.CHANGE
    if plan is not None:
        # The instance numbers only the lines that run. An event without a line has the number -1,
        # and so picks the network's value, which comes last.
        lines, row = [plan.lines[number] for number in plan.courses], instance.events.line
        shares = [line.late_share_in(instance) for line in lines]
        means = [line.late_minutes_in(instance) for line in lines]
        share = np.array([*shares, instance.late_share], float)[row]
        minutes = np.array([*means, instance.late_minutes], float)[row]
        holds = np.isin(instance.events.stop, plan.holds)
        is_at_risk &= ~(holds[network.tail] & holds[network.head]) & ~_guaranteed(instance, plan)
    return Delays(
        share=share,
        mean=minutes * (instance.units_per_minute or 1),
        can_be_missed=is_at_risk & (share[network.tail] > 0),
        longest=instance.period_before_folding or network.common_period,
    )


def check_size(instance: Instance) -> None:
    """Raise `InputError` if scoring the instance with its delays would take too much memory."""
    network, delays = instance.network, delays_of(instance)
    tail, head = network.tail[delays.can_be_missed], network.head[delays.can_be_missed]
    reach = np.minimum(_MEANS_IN_REACH * delays.mean[tail], delays.longest)
    vehicles = np.ceil(reach / network.period[head])
    limits.OPTIONS.check(int(vehicles @ (network.common_period // network.period[tail])))


def _guaranteed(instance: Instance, plan: LinePlan) -> Flags:
    """Flag the activities between any two vehicles of a connection that the plan guarantees."""
    network = instance.network
    if not plan.connections:
        return np.zeros(network.activity_count, dtype=bool)
    number_of = {name: number for number, name in enumerate(instance.events.ids.tolist())}

    def copies(line: int, stop: int, other: int | None, *, leaving: bool) -> Ints:
        course, position = plan.find(line, stop, other, leaving=leaving)
        event, count = 2 * position - (not leaving), len(plan.lines[line].offsets)
        return np.array([number_of[course.events_of(copy)[event]] for copy in range(count)])

    keys: list[int] = []
    for one in plan.connections:
        if {one.from_line, one.to_line} <= plan.courses.keys():
            arrivals = copies(one.from_line, one.stop, one.coming_from, leaving=False)
            departures = copies(one.to_line, one.stop, one.towards, leaving=True)
            keys += np.add.outer(arrivals * network.event_count, departures).ravel().tolist()
    return np.isin(network.tail * network.event_count + network.head, keys)

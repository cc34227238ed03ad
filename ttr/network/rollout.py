"""Rolling out: from a period per event to copies of each event in one common period."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ttr import limits
from ttr.network.arrays import Ints, enumerate_blocks, starts_of
from ttr.network.instance import Instance
from ttr.network.network import Kind, Network
from ttr.network.trips import Trip, on_a_trip, times_along, trips


@dataclass(frozen=True, eq=False)
class RollOut:
    """A network in both forms, which have the same feasible timetables.

    Event e of `rolled` is copy number `copy[e]` of `event[e]`. Its activity a is a copy of
    `activity[a]`, or -1 for a `sync` between copies. Its weighted tension is `surplus` higher.
    """

    source: Network
    rolled: Network
    event: Ints
    copy: Ints
    activity: Ints
    surplus: float
    trips: list[Trip]

    def lift(self, times: Ints) -> Ints:
        """The rolled-out timetable for a timetable of the source."""
        first = times_along(self.source, self.trips, times)[self.event]
        return (first + self.copy * self.source.period[self.event]) % self.rolled.period

    def project(self, times: Ints) -> Ints:
        """The source's timetable for a rolled-out one."""
        return times[self.copy == 0] % self.source.period


def roll_out(network: Network) -> RollOut:
    """Copy each event once per repetition, and share each weight evenly among its copies.

    A ride on a trip joins each copy to its own successor. Any other activity joins all pairs of
    copies, whose durations lie whole activity periods apart: so the upper bound grows by the
    longest such difference, and the mean duration by half of it.
    """
    period = network.common_period
    copies = period // network.period
    all_trips = trips(network)
    on_trip = on_a_trip(network, all_trips)
    count = copies[network.tail] * np.where(on_trip, 1, copies[network.head])
    limits.ROLLED_OUT_EVENTS.check(int(copies.sum()))
    limits.ROLLED_OUT_ACTIVITIES.check(int(count.sum()))

    first = starts_of(copies)
    event, copy = enumerate_blocks(copies)
    activity, number = enumerate_blocks(count)
    head_copy, tail_copy = np.divmod(number, copies[network.tail[activity]])
    head_copy = np.where(on_trip[activity], tail_copy, head_copy)
    longer = np.where(on_trip, 0, period - network.activity_period)
    upper = np.where(network.activity_period == period, network.upper, network.lower + network.span)
    later = np.flatnonzero(copy > 0)
    gap = network.period[event[later]]
    rolled = Network(
        period=np.full(len(event), period),
        tail=np.concatenate([first[network.tail[activity]] + tail_copy, later - 1]),
        head=np.concatenate([first[network.head[activity]] + head_copy, later]),
        lower=np.concatenate([network.lower[activity], gap]),
        upper=np.concatenate([(upper + longer)[activity], gap]),
        kind=np.concatenate([network.kind[activity], np.full(len(later), Kind.SYNC)]),
        weight=np.concatenate([(network.weight / count)[activity], np.zeros(len(later))]),
        caps=network.caps.over_copies(count, longer / 2),
    )
    origin = np.concatenate([activity, np.full(len(later), -1)])
    surplus = float((network.weight * longer).sum() / 2)
    return RollOut(network, rolled, event, copy, origin, surplus, all_trips)


def roll_out_instance(instance: Instance) -> tuple[Instance, RollOut]:
    """The instance in one period, as TimPassLib and LinTim keep it.

    If anything had to be copied, events and activities are numbered afresh from 1, and so no longer
    belong to a plan.
    """
    out = roll_out(instance.network)
    if out.rolled.event_count == instance.network.event_count:
        return instance, out
    numbered = Instance.of(out.rolled)
    events = instance.events.select(out.event)
    rolled = replace(
        instance,
        network=out.rolled,
        events=replace(events, ids=numbered.events.ids, repetition=events.repetition + out.copy),
        activity_ids=numbered.activity_ids,
        plan=None,
        rules=None,
        clock=None if instance.clock is None else int(np.argmax(out.event == instance.clock)),
    )
    return rolled, out

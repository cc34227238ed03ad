"""Rules for an imported plan, each as strict as today's timetable lets it be."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ttr.plan.check import check
from ttr.plan.check.traffic import Traffic
from ttr.plan.model import Headway, LinePlan, Most, Origin
from ttr.plan.today import completed


def todays_vehicles(plan: LinePlan) -> Most | None:
    count = check(plan, completed(plan).times).vehicles
    return None if count is None else Most(count, Origin())


def headways_kept_today(plan: LinePlan, wanted: Iterable[Headway]) -> list[Headway]:
    """Each with the least gap that occurs, if that is less, and with overtaking if any does."""
    traffic, runs = Traffic(plan, completed(plan).times), defaultdict(list)
    for course, (arrivals, departures) in traffic.trips.items():
        for k, section in enumerate(itertools.pairwise(course.stops)):
            runs[section].append(np.stack([departures[:, k], arrivals[:, k + 1]]))
    period, kept = traffic.period, []
    for headway in wanted:
        time, overtaking = headway.time, headway.overtaking
        for own in filter(
            None, (runs[headway.stop, headway.other_stop], runs[headway[1], headway[0]])
        ):
            times = np.hstack(own)
            times = times - times[0] // period * period
            for end in np.sort(times % period):
                time = min(time, int(np.diff(end, append=end[0] + period).min()))
            leaving = times[1, np.lexsort(times[::-1])]
            overtaking |= bool((np.diff(leaving, append=leaving[0] + period) < 0).any())
        kept.append(headway._replace(time=time, overtaking=overtaking))
    return kept

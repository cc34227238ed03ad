"""From a feed to a line plan with today's timetable."""

from __future__ import annotations

import datetime
import itertools
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ttr.errors import InputError
from ttr.formats.demand import demand_by_label
from ttr.formats.feed.archive import Archive
from ttr.formats.feed.calendar import Calendar
from ttr.formats.feed.demand import estimated_demand, stations_by_label
from ttr.formats.feed.groups import STAYS, groups_of, variants_of
from ttr.formats.feed.lines import lines_of, name_of, units_for
from ttr.formats.feed.model import Feed
from ttr.formats.feed.pattern import Series, Window, find_pattern
from ttr.formats.feed.reader import FeedReader
from ttr.formats.feed.source import DaySettings, ImportedLine, Source
from ttr.formats.feed.stations import stations_of
from ttr.formats.feed.tables import clock_time
from ttr.formats.imported import LITTLE_REPEATS, SOURCE, Imported, ImportOptions
from ttr.formats.lineplan.writer import distinct_labels, label
from ttr.network.arrays import Flags, Ints
from ttr.network.instance import Demand, Stops
from ttr.plan.model import OUT, Headway, LinePlan, TodaysTimes, Walk
from ttr.plan.relaxing import headways_kept_today, todays_vehicles

_CHANGE_PENALTY = 5
_WALK_METRES = 250
_FIRST, _LENGTH = 10 * 3600, 2 * 3600


def import_feed(path: Path, options: ImportOptions) -> Imported:
    reader = FeedReader(Archive.at(path))
    if options.date is not None:
        _check_service(reader.calendar, options.date, path)
    feed = reader.feed()
    date = options.date or _typical_date(feed, path)
    try:
        return _Import(feed, date, options).imported(label(path.resolve().stem) or "feed")
    except InputError as error:
        raise InputError(error.cause, error.file or path, error.line) from None


class _Import:
    def __init__(self, feed: Feed, date: datetime.date, options: ImportOptions) -> None:
        self._feed, self._options, self._window = feed, options, _window(options)
        usual, (first, last) = DaySettings(date=date), self._window
        self._day = replace(usual, first=min(usual.first, first), last=max(usual.last, last))
        self._running = running = feed.running(date)
        self._in_window = running & self._window.holds(feed.start)
        self._when = "between {} and {} on {:%A %Y-%m-%d}".format(
            *(clock_time(end, short=True) for end in self._window), date
        )
        if not self._in_window.any():
            raise InputError(f"no trip sets out {self._when}{_hours(feed.start[running])}")
        is_made = np.repeat(running, np.diff(feed.trips.first_call))
        calls = np.bincount(feed.calls.stop[is_made], minlength=len(feed.stops.number))
        metres = _WALK_METRES if options.walk_metres is None else options.walk_metres
        self._stations = stations = stations_of(feed, calls, options.stations, metres)
        self._calls = np.bincount(stations.of_stop, calls).astype(np.int64)
        self._variants = variants_of(feed, stations.of_stop, running)
        self._pattern = find_pattern(feed, self._variants, stations.of_stop, running, self._window)
        if not self._pattern:
            raise InputError(
                f"none of the {self._in_window.sum():,} trips {self._when} repeats, so there is no "
                "periodic timetable to improve; try other hours, or more, with --from and --to"
            )
        self._units = units_for(feed, self._pattern)
        self._notes = [*feed.notes, *stations.notes]

    def imported(self, name: str) -> Imported:
        stations, (demand, is_estimate) = self._stations, self._demand()
        ids = np.array(distinct_labels(stations.stops.ids.tolist(), "stop"), np.str_)
        is_kept = self._calls > 0
        is_kept[demand.origin] = is_kept[demand.destination] = True
        number = np.where(is_kept, np.cumsum(is_kept) - 1, -1)
        columns = vars(replace(stations.stops, ids=ids)).values()
        demand = Demand(number[demand.origin], number[demand.destination], demand.passengers)
        plan = self._plan(name, Stops(*(column[is_kept] for column in columns)), number, demand)
        plan = replace(plan, demand_is_estimated=is_estimate)
        link = self._source(plan, ids[stations.of_stop].tolist())
        files = {f"{SOURCE}/{file}": content for file, content in link.files().items()}
        return Imported(plan, (*self._story(plan, link), *self._notes), files)

    def _demand(self) -> tuple[Demand, bool]:
        feed, stations, file = self._feed, self._stations, self._options.demand
        if file is None:
            return estimated_demand(feed, stations, self._running, self._calls), True
        return demand_by_label(
            file, stations_by_label(feed, stations, self._calls > 0), self._notes
        )

    def _plan(self, name: str, stops: Stops, number: Ints, demand: Demand) -> LinePlan:
        feed, stations, units, day = self._feed, self._stations, self._units, self._day

        def rounded_up(seconds: float) -> int:
            return math.ceil(seconds * units / 60 - 1e-9)

        stop_of = number[stations.of_stop]
        lines, starts = lines_of(feed, self._pattern, stop_of, stops, units, day.layover * units)
        plan = LinePlan(
            name=name,
            period=60 * units,
            stops=stops,
            lines=tuple(lines),
            demand=demand,
            transfer_times=tuple(map(rounded_up, stations.transfer_times[number >= 0].tolist())),
            change_penalty=_CHANGE_PENALTY * units,
            origin_wait_weight=1,
            units_per_minute=units,
            walks=tuple(
                Walk(int(number[one]), int(number[other]), rounded_up(seconds))
                for (one, other), seconds in stations.walks.items()
            ),
            today=tuple(
                TodaysTimes(k, OUT, 0, (start % line.interval.numerator,))
                for k, (line, start) in enumerate(zip(lines, starts, strict=True))
            ),
        )
        is_rail = feed.is_rail[[series.typical for series in self._pattern]].tolist()
        users: dict[bool, set[tuple[int, ...]]] = {True: set(), False: set()}
        for line, on_rails in zip(lines, is_rail, strict=True):
            sections = itertools.pairwise(call.stop for call in line.calls)
            users[on_rails] |= {tuple(sorted(section)) for section in sections}
        # A headway would hold for a bus between the same stations too. The real day has them all.
        wanted = (Headway(a, b, day.headway * units) for a, b in sorted(users[True] - users[False]))
        headways = tuple(headways_kept_today(plan, wanted))
        return replace(plan, headways=headways, max_vehicles=todays_vehicles(plan))

    def _source(self, plan: LinePlan, station_ids: list[str]) -> Source:
        feed, variants, names = self._feed, self._variants, self._stations.stops.names
        typical = np.array([series.typical for series in self._pattern])
        leader = groups_of(feed, variants, self._running, self._in_window, typical)
        leaders = sorted(set(leader.tolist()) - {STAYS}, key=lambda one: (variants.route[one], one))
        number = np.full(len(variants.leader) + 1, STAYS)
        number[leaders] = np.arange(len(leaders))
        routes = feed.routes.names[[variants.route[k] for k in leaders]]
        ends = names[[variants.stations[k][-1] for k in leaders]]
        groups = distinct_labels(map(name_of, routes, ends), "group")
        lines = [
            ImportedLine(line.name, one.typical, float(one.interval), number[leader[one.typical]])
            for line, one in zip(plan.lines, self._pattern, strict=True)
        ]
        covered = round(100 * _count(self._pattern) / int(self._in_window.sum()), 1)
        return Source(
            feed, self._day, covered, self._units, station_ids, groups, number[leader], lines
        )

    def _story(self, plan: LinePlan, link: Source) -> list[str]:
        """What a planner should know before trusting the plan."""
        total, covered = int(self._in_window.sum()), _count(self._pattern)
        period = math.lcm(*(series.interval.numerator for series in self._pattern))
        chosen = "" if self._options.date else ", a typical weekday of the feed"
        uneven = _count([series for series in self._pattern if not series.is_even])
        story = [
            f"{total:,} trips set out {self._when}{chosen}. The pattern covers {covered:,} of them "
            f"({link.covered_percent:g}%), as {len(plan.lines):,} one-way lines that repeat every "
            f"{period} minutes."
            + f" {uneven:,} are frequent but uneven, and are given an even interval."
            * bool(uneven)
        ]
        if link.covered_percent < LITTLE_REPEATS:
            story.append(
                "Too little of this feed repeats for the plan to be a fair picture of it. A gain "
                "in the plan promises nothing for the real day."
            )
        story.append(_the_rest(link, self._running, self._running.sum() - covered))
        if plan.headways:
            story.append(
                "A feed does not say where the track is single. Mark that in headways.csv, or "
                "trains may be timed to meet there."
            )
        return story


def _count(pattern: list[Series]) -> int:
    return sum(len(series.trips) for series in pattern)


def _the_rest(link: Source, running: Flags, count: int) -> str:
    with_line = np.isin(link.group_of, [line.group for line in link.lines])
    fate = Counter(np.where(link.group_of == STAYS, 2, 1 - with_line)[running].tolist())
    return (
        f"Of the day's other {count:,} trips, {count - fate[1] - fate[2]:,} move with the line of "
        f"their route and direction, {fate[1]:,} have no line and are shifted by the real day's "
        f"score alone, and {fate[2]:,} stay as they are. All of them count in that score."
    )


def _window(options: ImportOptions) -> Window:
    first, last = options.first, options.last
    if first is None:
        first = _FIRST if last is None else max(last - _LENGTH, 0)
    last = first + _LENGTH if last is None else last + 24 * 3600 * (last < first)
    if last - first < 30 * 60:
        raise InputError("--to must be at least 30 minutes after --from")
    return Window(first, last)


def _hours(starts: Ints) -> str:
    if not len(starts):
        return ""
    ends = (clock_time(int(time) // 60 * 60, short=True) for time in (starts.min(), starts.max()))
    return "; that day's trips set out from {} to {}".format(*ends)


def _check_service(calendar: Calendar, date: datetime.date, path: Path) -> None:
    if not calendar.on(date).any():
        span = calendar.span()
        hint = "; the feed has service from {} to {}".format(*span) if span else ""
        raise InputError(f"no trip runs on {date:%A} {date}{hint}", path)


def _typical_date(feed: Feed, path: Path) -> datetime.date:
    calendar = feed.calendar
    trips = np.bincount(feed.trips.service, minlength=len(calendar.runs))
    if not calendar.runs[trips > 0].any():
        raise InputError("no trip runs on any date of the calendar", path)
    return calendar.typical_weekday(trips)

"""An imported plan as the tables that a planner edits."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ttr.formats.lineplan import FORMAT_VERSION
from ttr.formats.table import as_id
from ttr.formats.writer import Files, table_for_people
from ttr.plan.model import Bounds, LinePlan

_LONGEST_LABEL = 120
_Row = dict[str, Any]


def label(text: str) -> str:
    """A name that reads back as it is written, and that no spreadsheet takes for a formula."""
    printable = "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFC", text))
    plain = re.sub(r"^[ =+\-@#']+", "", " ".join(printable.split()))
    return as_id(plain[:_LONGEST_LABEL].strip())


def distinct_labels(texts: Iterable[str], otherwise: str) -> list[str]:
    """Numbered where two would differ by letter case at most."""
    labels, taken = [], dict[str, int]()
    for text in texts:
        chosen = plain = label(text) or otherwise
        while chosen.casefold() in taken:
            taken[plain.casefold()] += 1
            chosen = f"{plain} ({taken[plain.casefold()]})"
        taken[chosen.casefold()] = 1
        labels.append(chosen)
    return labels


def plan_files(plan: LinePlan) -> Files:
    """All that an import makes. Ids and names must be `label`s."""
    rows = _Rows(plan)
    tables = {
        "settings": _table(rows.settings()),
        "stops": _table(rows.stops()),
        "lines": _table(rows.lines(), "vehicles"),
        "routes": _table(rows.routes(), "max_run max_dwell"),
        "today": _table(rows.today()),
        "headways": _table(rows.headways(), "single_track"),
        "connections": _table(rows.connections()),
        "walks": _table(rows.walks()),
    }
    demand, ids = plan.demand, plan.stops.ids
    pairs = {"origin": ids[demand.origin], "destination": ids[demand.destination]}
    mark = {"estimated": ["yes"] * len(demand)} if plan.demand_is_estimated else {}
    tables["demand"] = table_for_people(pairs | {"passengers": demand.passengers} | mark)
    return {f"{name}.csv": text for name, text in tables.items() if text}


def _table(some_rows: Iterable[_Row], always: str = "") -> str:
    """Without empty columns, but for those that a planner is likely to fill."""
    rows = list(some_rows)
    columns = {name: [_cell(row[name]) for row in rows] for name in rows[0]} if rows else {}
    kept = {n: c for n, c in columns.items() if n in always.split() or set(c) != {None}}
    return table_for_people(kept) if kept else ""


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else None
    return None if value != value else value


class _Rows:
    def __init__(self, plan: LinePlan) -> None:
        self._plan, self._ids = plan, plan.stops.ids.tolist()

    def settings(self) -> Iterator[_Row]:
        plan = self._plan
        values = {
            "format_version": FORMAT_VERSION,
            "name": plan.name,
            "period": self._minutes(plan.period),
            "units_per_minute": plan.units_per_minute,
            "change_penalty": self._minutes(plan.change_penalty),
            "origin_wait_weight": plan.origin_wait_weight,
            "max_vehicles": plan.max_vehicles and plan.max_vehicles.value,
        }
        return ({"key": key, "value": value} for key, value in values.items() if value is not None)

    def stops(self) -> Iterator[_Row]:
        stops = self._plan.stops
        for k, time in enumerate(self._plan.transfer_times):
            place = {a: float(getattr(stops, a)[k]) for a in ("latitude", "longitude", "x", "y")}
            names = {"stop": self._ids[k], "name": str(stops.names[k])}
            yield names | place | {"transfer_time": self._minutes(time)}

    def lines(self) -> Iterator[_Row]:
        for line in self._plan.lines:
            yield {
                "line": line.name,
                "interval": self._minutes(float(line.interval)),
                "one_way": not line.two_way,
                "min_turnaround": line.turnaround and self._minutes(line.turnaround.least),
                "next_line": self._line(line.next_line),
                "vehicles": line.vehicles,
                "all_change": line.calls[0].stop == line.calls[-1].stop and not line.ring,
            }

    def routes(self) -> Iterator[_Row]:
        for line in self._plan.lines:
            for k, call in enumerate(line.calls):
                dwells = 0 < k < len(line.calls) - 1 and not call.passes
                yield {
                    "line": line.name,
                    "stop": self._ids[call.stop],
                    **self._bounds("run", call.run if k else None),
                    **self._bounds(
                        "run_back", call.run_back if call.run_back != call.run else None
                    ),
                    **self._bounds("dwell", call.dwell if dwells else None),
                    **{c: getattr(call, c) for c in ("passes", "no_boarding", "no_alighting")},
                }

    def today(self) -> Iterator[_Row]:
        """In order of travel, which tells two calls at stops of one name apart."""
        plan, rows = self._plan, dict[tuple[int, str, int], _Row]()
        for given in plan.today:
            course = next(c for c in plan.courses[given.line] if c.direction == given.direction)
            position = (given.event + 1) // 2
            row = rows.setdefault(
                (given.line, given.direction, position),
                {
                    "line": self._line(given.line),
                    "direction": given.direction,
                    "stop": str(plan.stops.names[course.stops[position]]),
                    "arrival_minutes": None,
                    "minute": None,
                },
            )
            row["arrival_minutes" if given.event % 2 else "minute"] = self._minutes(given.times[0])
        return iter(rows.values())

    def headways(self) -> Iterator[_Row]:
        for one in self._plan.headways:
            kind = {"single_track": one.single_track, "overtaking": one.overtaking}
            yield self._ends(one) | {"headway": self._minutes(one.time)} | kind

    def connections(self) -> Iterator[_Row]:
        for one in self._plan.connections:
            yield {
                "stop": self._ids[one.stop],
                "from_line": self._line(one.from_line),
                "coming_from": None if one.coming_from is None else self._ids[one.coming_from],
                "to_line": self._line(one.to_line),
                "towards": None if one.towards is None else self._ids[one.towards],
                "max_wait": self._minutes(one.max_wait),
            }

    def walks(self) -> Iterator[_Row]:
        return (
            self._ends(walk) | {"minutes": self._minutes(walk.time)} for walk in self._plan.walks
        )

    def _ends(self, row: Sequence[Any]) -> _Row:
        return {"from": self._ids[row[0]], "to": self._ids[row[1]]}

    def _line(self, number: int | None) -> str | None:
        return None if number is None else self._plan.lines[number].name

    def _bounds(self, what: str, bounds: Bounds | None) -> _Row:
        least, most = map(self._minutes, bounds) if bounds else (None, None)
        return {f"min_{what}": least, f"max_{what}": None if most == least else most}

    def _minutes(self, time: float) -> float:
        return round(time / (self._plan.units_per_minute or 1), 4)

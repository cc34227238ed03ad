"""The public functions that build an instance in memory, or make a changed copy of one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ttr.engine import loading
from ttr.engine.keys import checked, flattened, split_key, with_values
from ttr.engine.scenario import InstanceKeys, Scenario
from ttr.errors import InputError
from ttr.formats import lineplan
from ttr.formats.demand import ESTIMATED, demand_from, is_estimated
from ttr.formats.given_network import read_activity_rows, read_network
from ttr.formats.lineplan.amending import amended
from ttr.formats.lineplan.tables import GivenTables
from ttr.formats.reader import Sheet
from ttr.formats.records import has_rows, naming_rows, sheet_of
from ttr.network.delay_values import DELAY_KEYS
from ttr.network.instance import Instance
from ttr.network.network import Network
from ttr.network.whatif import WhatIf
from ttr.objectives import objective_of
from ttr.plan.build import build
from ttr.plan.build.custom import with_activities
from ttr.plan.model import with_notes

_ABOUT_READING = ("instance.path", "instance.name", "instance.line_concept")
_REBUILT = (
    "The network was built again from its plan, without the changes that were made to the instance "
    "by other means than ttr.changed."
)


def line_plan(
    *,
    stops: Any,
    lines: Any,
    routes: Any,
    demand: Any,
    settings: Mapping[str, Any] | None = None,
    **tables: Any,
) -> Instance:
    """Return the instance of a line plan whose tables are given in memory.

    Each table is a DataFrame, a list of dicts or a dict of columns, and has the columns of the CSV
    file of its name. Times are in minutes. `tables` are the optional ones, such as `headways` and
    `connections`. `settings` maps the keys of settings.csv to values, as in `{"period": 30}`.

    A column that has no effect is named in the instance's `notes`. Raises `InputError` for bad
    input, with the table and the row, counted from 0.
    """
    with naming_rows():
        given = {"stops": stops, "lines": lines, "routes": routes, "demand": demand}
        sheets = {name: sheet_of(name, table) for name, table in given.items()} | _sheets(tables)
        if values := {k: v for k, v in _mapping(settings).items() if v is not None}:
            for key in DELAY_KEYS:  # In a table, NaN would pass for an empty cell.
                if isinstance(values.get(key), float) and math.isnan(values[key]):
                    values[key] = "nan"
            rows = [{"key": key, "value": value} for key, value in values.items()]
            sheets["settings"] = sheet_of("settings", rows)
        return loading.varied(build(lineplan.read_tables(GivenTables(sheets))), InstanceKeys())


def event_network(
    events: Any,
    activities: Any,
    demand: Any = None,
    *,
    period: int | None = None,
    change_penalty: int = 0,
    stops: Any = None,
    name: str = "network",
    units_per_minute: float | None = None,
) -> Instance:
    """Return the instance of an event-activity network whose tables are given in memory.

    Each table is a DataFrame, a list of dicts or a dict of columns. TimPassLib's headers work too.

    - `events` has `id`, and optionally `kind` ("departure", "arrival" or "other"), `stop`, `line`,
      `direction`, `repetition` and `period`. The argument `period` is for the events that have none
      of their own, and is the time over which what-if keys count frequencies.
    - `activities` has `tail` and `head`, which are ids of events, and `lower`. Optional are `id`,
      `kind` (a `Kind` in lower case), `upper` and `weight`. An empty `upper` means no limit.
    - `demand` has `origin`, `destination` and `passengers`. With it, passengers are routed, both
      tables need `kind`, and each change costs `change_penalty`. Without it, the weights count.
    - `stops` has `stop`, and optionally `name`, `latitude`, `longitude`, `x` and `y`.

    All times are whole time units, of which `units_per_minute` make a minute. `name` is shown in
    reports. Any other column is named in the instance's `notes`. Raises `InputError` for bad input,
    with the table and the row, counted from 0.
    """
    period = checked("period", period, int | None, Path())
    units_per_minute = checked("units_per_minute", units_per_minute, float | None, Path())
    for key, value in (("period", period), ("units_per_minute", units_per_minute)):
        if value == 0:
            raise InputError(f"{key} must be more than 0")
    with naming_rows():
        instance = read_network(
            sheet_of("events", events),
            sheet_of("activities", activities),
            None if demand is None else sheet_of("demand", demand),
            None if stops is None else sheet_of("stops", stops),
            period,
        )
    instance = replace(
        instance,
        name=checked("name", name, str, Path()),
        change_penalty=checked("change_penalty", change_penalty, int, Path()),
        units_per_minute=units_per_minute,
    )
    if instance.change_penalty and demand is None:
        instance = with_notes(instance, ["change_penalty has no effect without demand."])
    instance.check()
    return with_notes(instance, [ESTIMATED] * instance.demand_is_estimated)


def changed(
    instance: Instance | Network,
    settings: Mapping[str, Any] | None = None,
    *,
    activities: Any = None,
    **tables: Any,
) -> Instance:
    """Return a changed copy of an instance, and leave the instance itself as it is.

    The three kinds of change apply in this order:

    - `activities` is a table with the columns that `event_network` takes, in time units. A row with
      the id of an activity changes the cells that it fills, and any other row adds an activity. In
      a line plan, an activity that stands for a rule can only be narrowed. The plan keeps these
      custom activities through later changes, but a feed's real day is no longer scored.
    - `tables` are rows for a line plan's tables, such as `connections`, in minutes. A row replaces
      the one about the same thing, or else is added. Rows of `routes` replace the line's whole
      route, and a row of `stops` changes only the cells that it fills. `demand` also applies to an
      instance without a plan, unless it has fixed weights, and 0 passengers remove a pair.
    - `settings` are what-if keys, as in `{"instance.change_penalty": 5}`.

    Tables and settings build a plan's network again, which may renumber its activities. The copy is
    marked as `altered` if it poses another problem. Raises `InputError` for bad input, with the
    table and the row, counted from 0.
    """
    original = Instance.of(instance) if isinstance(instance, Network) else instance
    if not isinstance(original, Instance):
        kind = type(instance).__name__
        raise InputError(f"changed takes an Instance, and not a {kind}; read_instance reads one")
    original.check()
    keys, result = _instance_keys(_mapping(settings)), original
    with naming_rows():
        sheets = _sheets(tables)
        if (sheets or keys.what_if != WhatIf()) and _differs_from_plan(original):
            result = with_notes(result, [_REBUILT])
        if activities is not None and has_rows(sheet := sheet_of("activities", activities)):
            notes = list[str]()
            rows = read_activity_rows(sheet, result, notes)
            result = with_notes(with_activities(result, rows), notes)
        demand = sheets.pop("demand", None)
        result = _with_rules(result, sheets)
        if demand is not None:
            result = _with_demand_rows(result, demand)
        result = loading.varied(result, keys)
    result.check()
    return replace(loading.marked(result, original), name=original.name)


def _sheets(tables: Mapping[str, Any]) -> dict[str, Sheet]:
    """Return the optional tables that have rows, as sheets. Refuse an unknown name."""
    GivenTables.check_names(tables)
    sheets = {name: sheet_of(name, table) for name, table in tables.items() if table is not None}
    return {name: sheet for name, sheet in sheets.items() if has_rows(sheet)}


def _mapping(settings: object) -> Mapping[str, Any]:
    if settings is not None and not isinstance(settings, Mapping):
        raise InputError(f"settings must be a dict, and not of type {type(settings).__name__}")
    return settings or {}


def _instance_keys(settings: Mapping[str, Any]) -> InstanceKeys:
    for dotted, _ in flattened(settings):
        key = split_key(dotted)[0]
        if not key.startswith("instance.") or key in _ABOUT_READING:
            raise InputError(f"changed takes only keys that change an instance, and not {key}")
    keys = with_values(Scenario(), settings, Path()).instance
    if keys.encoding is not None and keys.demand_file is None:
        raise InputError("instance.encoding has no effect here without instance.demand_file")
    return keys


def _differs_from_plan(instance: Instance) -> bool:
    """Return whether building the instance's plan again would lose something."""
    if instance.plan is None or instance.demand is None:
        return False
    return objective_of(build(instance.plan)).fingerprint() != objective_of(instance).fingerprint()


def _with_demand_rows(instance: Instance, sheet: Sheet) -> Instance:
    if instance.demand is None and not instance.lacks_demand:
        raise InputError(f"{instance.name} has fixed weights, so demand does not apply")
    notes = list[str]()
    fields: dict[str, Any] = {
        "demand": demand_from(sheet, instance.stops, notes, instance.demand),
        "demand_is_estimated": instance.demand_is_estimated or is_estimated(sheet),
    }
    return with_notes(loading.with_demand(instance, fields), notes)


def _with_rules(instance: Instance, sheets: Mapping[str, Sheet]) -> Instance:
    if not sheets:
        return instance
    if instance.plan is None or instance.demand is None:
        lack = "has none" if instance.plan is None else "has fixed weights"
        cause = f"{next(iter(sheets))} needs a line plan with demand, and {instance.name} {lack}"
        raise InputError(f"{cause}; give the rule under activities")
    return build(amended(instance.plan, GivenTables(sheets)))

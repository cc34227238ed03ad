"""A line plan as JSON, for a run folder. Its stops and demand are stored with the instance."""

from __future__ import annotations

import functools
import types
import typing
from dataclasses import fields, is_dataclass
from fractions import Fraction
from typing import Any

from ttr.network.instance import Demand, Stops
from ttr.plan.model import LinePlan, Origin

_STORED_APART = ("stops", "demand")
_hints = functools.cache(typing.get_type_hints)


def as_json(value: Any) -> Any:
    """Records go by their fields' names, so that a later version can add fields with defaults."""
    if isinstance(value, Origin):  # Without the folder, which means nothing elsewhere.
        return {"file": value.file and value.table, "row": value.row}
    if is_dataclass(value):
        names = [one.name for one in fields(value) if one.name not in _STORED_APART]
        return {name: as_json(getattr(value, name)) for name in names}
    if isinstance(value, tuple):
        items, named = list(map(as_json, value)), getattr(value, "_fields", None)
        return dict(zip(named, items, strict=True)) if named else items
    return str(value) if isinstance(value, Fraction) else value


def from_json(stored: dict[str, Any], stops: Stops, demand: Demand | None) -> LinePlan:
    parts = {name: _as(_hints(LinePlan)[name], value) for name, value in stored.items()}
    return LinePlan(stops=stops, demand=Demand.none() if demand is None else demand, **parts)


def _as(kind: Any, value: Any) -> Any:
    if value is None or isinstance(value, int | float):
        return value
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        return _as(typing.get_args(kind)[0], value)
    if isinstance(value, dict):
        return kind(**{name: _as(_hints(kind)[name], part) for name, part in value.items()})
    if isinstance(value, list):
        item = typing.get_args(kind)[0]
        return tuple(_as(item, part) for part in value)
    return kind(value)

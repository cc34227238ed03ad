"""Notes about delays that have no effect, or another effect than the user may expect.

Whether a value has an effect is known only once the scenario's keys have been applied. So
`ttr.engine.loading` calls `delay_notes` on the finished instance, and its result replaces the notes
about delays that the instance had before.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ttr.network.delay_values import DELAY_KEYS
from ttr.network.instance import TYPICAL_LATE_MINUTES, TYPICAL_LATE_SHARE, Instance
from ttr.network.network import Kind
from ttr.network.whatif import WhatIf
from ttr.plan.model import Line

_TOPIC = "Delays: "
"""Every note of this module begins with this, so that it can be found and replaced."""
NO_SHARE = (
    f"{_TOPIC}late_minutes does not change the timetable, because no vehicle is late. "
    f"Set late_share as well, for example to {TYPICAL_LATE_SHARE}."
)
FIXED_WEIGHTS = (
    f"{_TOPIC}this instance has fixed weights, which leave the delays out, so every vehicle "
    "counts as on time."
)
ASSUMED = "A feed does not say how late its vehicles run."
"""The beginning of the note in which the import of a feed names the delays that it assumes."""
_MOST_NAMED = 5
"""How many lines or stops a note names, before the rest are only counted."""


def is_about_delays(note: str) -> bool:
    """Return whether this module has written the note."""
    return note.startswith(_TOPIC)


def is_outdated(note: str, keys: WhatIf) -> bool:
    """Return whether the note names delays that an import assumed, and these keys replace."""
    is_share_kept = keys.late_share in (None, TYPICAL_LATE_SHARE)
    is_mean_kept = keys.late_minutes in (None, TYPICAL_LATE_MINUTES)
    return note.startswith(ASSUMED) and not (is_share_kept and is_mean_kept)


def delay_notes(instance: Instance, keys: WhatIf) -> list[str]:
    """Return the notes about the delays of an instance, to which these keys have been applied."""
    plan = instance.plan
    lines = [plan.lines[number] for number in plan.courses] if plan else []
    late = [line for line in lines if line.late_share_in(instance)]
    is_any_late = bool(late) if plan else instance.late_share > 0
    if instance.demand is None:
        has_no_effect = is_any_late or keys.late_share or keys.late_minutes
        return [FIXED_WEIGHTS] if has_no_effect or FIXED_WEIGHTS in instance.notes else []
    notes = [_TOPIC + note for note in _overridden(keys, lines)]
    if is_any_late:
        remarks = *_about_means(instance, lines, late), *_idle_holds(instance)
        return notes + [_TOPIC + note for note in remarks]
    has_mean = (
        keys.late_minutes is not None
        or instance.late_minutes != TYPICAL_LATE_MINUTES
        or NO_SHARE in instance.notes  # The plan's settings give the default value.
        or any(line.late_minutes for line in lines)
    )
    # Whoever sets the key to 0, as a study does, has switched the delays off on purpose.
    return [*notes, NO_SHARE] if has_mean and keys.late_share is None else notes


def _overridden(keys: WhatIf, lines: list[Line]) -> Iterator[str]:
    """Name the lines that a key does not reach, because they have a value of their own."""
    for key in DELAY_KEYS:
        own = [line for line in lines if getattr(line, key) is not None]
        if own and getattr(keys, key) is not None:
            which = "any line" if len(own) == len(lines) else _named(own)
            own_one = "it its own" if len(own) == 1 < len(lines) else "each its own"
            cause = f"the lines table gives {own_one}"
            yield f"instance.{key} does not apply to {which}, because {cause}."


def _about_means(instance: Instance, lines: list[Line], late: list[Line]) -> Iterator[str]:
    """Remark on the mean delays of an instance in which some vehicles are late."""
    if idle := [line for line in lines if line.late_minutes and line not in late]:
        yield f"the late_minutes of {_named(idle)} has no effect, as the late share there is 0."
    means = [line.late_minutes_in(instance) for line in late]
    longest, units = max(means, default=instance.late_minutes), instance.units_per_minute
    if not units:
        yield (
            "the instance does not say how long its time unit is, so late_minutes counts in time "
            f"units. The mean delay is {longest:g} of them."
        )
    period = instance.period_before_folding or instance.network.common_period
    if longest * (units or 1) > period:
        yield (
            f"late_minutes is {longest:,g}, which is more than the common period of "
            f"{period / (units or 1):,g}. No delay counts for longer than that period."
        )


def _idle_holds(instance: Instance) -> Iterator[str]:
    """Name the stops that hold, but make no change safe."""
    plan, network, stop = instance.plan, instance.network, instance.events.stop
    # A feed's real day may have changes that its pattern lacks.
    if plan is None or plan.feed is not None or not plan.holds:
        return
    holds = np.isin(stop, plan.holds)
    is_safe = (network.kind == Kind.CHANGE) & holds[network.tail] & holds[network.head]
    useful = np.union1d(stop[network.tail[is_safe]], stop[network.head[is_safe]])
    if idle := instance.stops.names[np.setdiff1d(plan.holds, useful)].tolist():
        yield (
            f"holds has no effect at {_listed(idle)}, because no change begins and ends there. "
            "A change on foot is safe only if both of its stops hold."
        )


def _named(lines: list[Line]) -> str:
    """Return words such as "line A" or "lines A, B and C"."""
    return f"line{'s' * (len(lines) > 1)} {_listed([line.name for line in lines])}"


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return f"{', '.join(names[:-1])} and {names[-1]}" if names[1:] else names[0]

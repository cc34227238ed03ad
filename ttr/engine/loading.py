"""From a scenario's instance keys to the instance that is solved."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ttr.engine.scenario import InstanceKeys
from ttr.errors import InputError
from ttr.formats.cache import InstanceCache
from ttr.formats.demand import read_demand
from ttr.formats.detect import read_instance
from ttr.formats.lineplan import RefusedPlan
from ttr.formats.snapshot import fingerprint
from ttr.network.instance import Instance
from ttr.network.whatif import WhatIf, apply
from ttr.plan.build import build
from ttr.plan.edits import edited
from ttr.plan.model import plan_of
from ttr.routing.weights import with_fixed_weights

_WAIT_NOT_COUNTED = (
    "The wait for the first vehicle is not counted, so a frequency shows only through the changes. "
    "Set instance.origin_wait_weight to 1 to count it."
)


def load(keys: InstanceKeys, cache: InstanceCache) -> Instance:
    try:
        source = read_source(keys, locate(keys, cache))
    except RefusedPlan as refusal:
        return mended(keys, refusal)
    return posed(keys, source)


def mended(keys: InstanceKeys, refusal: RefusedPlan) -> Instance:
    """What the keys make of a plan that is refused as it stands."""
    if keys.what_if == WhatIf():
        raise refusal
    plan = refusal.plan
    if keys.demand_file is not None:
        plan = replace(plan, demand=read_demand(keys.demand_file, plan.stops))
    instance = build(edited(plan, keys.what_if))
    return replace(_weighted(keys, _advised(keys, instance)), altered=True)


def locate(keys: InstanceKeys, cache: InstanceCache) -> Path:
    if keys.name is not None:
        return cache.fetch(keys.name)
    if keys.path is None:
        raise InputError("no instance is given: set path or name under [instance]")
    return keys.path


def read_source(keys: InstanceKeys, path: Path) -> Instance:
    """The instance as its files have it, but with the demand of `demand_file`."""
    instance = read_instance(path, fixed_weights=keys.fixed_weights, line_concept=keys.line_concept)
    if keys.demand_file is None:
        return instance
    if instance.demand is None:
        raise InputError(f"{instance.name} has fixed weights, so demand_file does not apply")
    demand, plan = read_demand(keys.demand_file, instance.stops), plan_of(instance)
    changed = replace(instance, demand=demand, plan=plan and replace(plan, demand=demand))
    return _marked(changed, instance)


def posed(keys: InstanceKeys, source: Instance) -> Instance:
    """The source with the what-if keys applied."""
    instance = source if keys.what_if == WhatIf() else _changed(source, keys.what_if)
    return _marked(_weighted(keys, _advised(keys, instance)), source)


def _advised(keys: WhatIf, instance: Instance) -> Instance:
    if instance.origin_wait_weight or not keys.frequency or _WAIT_NOT_COUNTED in instance.notes:
        return instance
    return replace(instance, notes=(*instance.notes, _WAIT_NOT_COUNTED))


def _weighted(keys: InstanceKeys, instance: Instance) -> Instance:
    if keys.transfer_percent is not None:
        return with_fixed_weights(instance, keys.transfer_percent)
    is_wanted = keys.fixed_weights and instance.demand is not None
    return with_fixed_weights(instance) if is_wanted else instance


def _changed(source: Instance, what_if: WhatIf) -> Instance:
    """A plan is edited and built again. Any other network is changed in place."""
    plan = plan_of(source)
    if plan is None or source.demand is None:
        return apply(what_if, source)
    return build(edited(plan, what_if))


def _marked(instance: Instance, source: Instance) -> Instance:
    is_same = instance is source or fingerprint(instance) == fingerprint(source)
    return replace(instance, altered=source.altered or not is_same)

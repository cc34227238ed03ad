"""From a scenario's instance keys to the instance that is solved."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ttr.engine.scenario import InstanceKeys
from ttr.errors import InputError
from ttr.formats.cache import InstanceCache
from ttr.formats.demand import read_demand
from ttr.formats.detect import read_instance
from ttr.formats.snapshot import fingerprint
from ttr.network.instance import Instance
from ttr.network.whatif import WhatIf, apply
from ttr.routing.weights import with_fixed_weights


def load(keys: InstanceKeys, cache: InstanceCache) -> Instance:
    return posed(keys, read_source(keys, locate(keys, cache)))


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
    return _marked(
        replace(instance, demand=read_demand(keys.demand_file, instance.stops)), instance
    )


def posed(keys: InstanceKeys, source: Instance) -> Instance:
    """The source with the what-if keys applied."""
    instance = source if keys.what_if == WhatIf() else apply(keys.what_if, source)
    if keys.transfer_percent is not None:
        instance = with_fixed_weights(instance, keys.transfer_percent)
    elif keys.fixed_weights and instance.demand is not None:
        instance = with_fixed_weights(instance)
    return _marked(instance, source)


def _marked(instance: Instance, source: Instance) -> Instance:
    if instance is source or fingerprint(instance) == fingerprint(source):
        return source
    return replace(instance, altered=True)

"""Small seeded instances for tests."""

import numpy as np

from ttr.network.instance import Demand, EventKind, Events, Instance, Lines, Stops
from ttr.network.network import Kind, Network


def random_transit(seed, periods=(10, 15, 20, 30, 60), lines=5, stops=8, headways=0):
    """A multiperiodic instance with demand: one-way lines that meet at random stops."""
    rng = np.random.default_rng(seed)
    events, activities = [], []
    for line in range(lines):
        period = int(rng.choice(periods))
        route = rng.permutation(stops)[: rng.integers(2, 6)].tolist()
        for position, stop in enumerate(stop for stop in route for _ in range(2)):
            if position in (0, 2 * len(route) - 1):
                continue
            kind = EventKind.DEPARTURE if position % 2 else EventKind.ARRIVAL
            if position > 1:
                lower = int(rng.integers(0, 2) if position % 2 else rng.integers(2, 14))
                ride = Kind.WAIT if position % 2 else Kind.DRIVE
                span = int(rng.integers(0, 4))
                activities.append((len(events) - 1, len(events), lower, lower + span, ride))
            events.append((period, kind, stop, line))
    for i, (period, kind, stop, line) in enumerate(events):
        for j, (other_period, other_kind, other_stop, other_line) in enumerate(events):
            if stop != other_stop or line == other_line or other_kind != EventKind.DEPARTURE:
                continue
            shared = int(np.gcd(period, other_period))
            if kind == EventKind.ARRIVAL:
                activities.append((i, j, 2, 1 + shared, Kind.CHANGE))
            elif i < j and headways and shared > 4:
                activities.append((i, j, 1, shared - 1, Kind.HEADWAY))
                headways -= 1
    period, kind, stop, line = np.array(events).T
    *columns, activity_kind = np.array(activities).T
    plain = Instance.of(Network.of(period, *columns, kind=activity_kind))
    origin, destination = np.nonzero(~np.eye(stops, dtype=bool))
    return Instance(
        f"random-{seed}",
        plain.network,
        Events(plain.events.ids, kind, stop, line, plain.events.direction, plain.events.repetition),
        plain.activity_ids,
        Stops.unplaced(np.arange(1, stops + 1)),
        Lines.unnamed(np.arange(1, lines + 1)),
        Demand(origin, destination, rng.integers(1, 50, len(origin)).astype(float)),
        change_penalty=int(rng.integers(0, 4)),
    )


def random_timetable(network, seed):
    """Times that keep every drive and wait of a `random_transit` network within its bounds."""
    rng = np.random.default_rng(seed)
    times = rng.integers(0, network.period)
    for ride in np.flatnonzero(network.is_ride):
        duration = network.lower[ride] + rng.integers(0, network.span[ride] + 1)
        times[network.head[ride]] = times[network.tail[ride]] + duration
    return times % network.period

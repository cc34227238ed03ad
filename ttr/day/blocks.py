"""Rules between one trip and the next: blocks, and trips that transfers.txt joins."""

from __future__ import annotations

import numpy as np

from ttr.day.freedom import Freedom
from ttr.formats.feed.model import Feed
from ttr.formats.feed.tables import UNKNOWN
from ttr.network.arrays import Ints


def keep_blocks(freedom: Freedom, feed: Feed, group_of: Ints, layover: int) -> None:
    """On every day, a block's trips keep the layover between them, or today's if that is less."""
    trips, pairs = feed.trips, [np.zeros(0, np.int64)]
    in_blocks = np.flatnonzero(trips.block != UNKNOWN)
    in_blocks = in_blocks[np.lexsort((feed.start[in_blocks], trips.block[in_blocks]))]
    for services in feed.calendar.kinds.T:
        own = in_blocks[services[trips.service[in_blocks]]]
        follows = np.diff(trips.block[own]) == 0
        pairs = [np.union1d(pairs[0], own[:-1][follows] * len(trips) + own[1:][follows])]
    one, then = np.divmod(pairs[0], len(trips))
    gap = feed.start[then] - feed.end[one]
    freedom.at_least(group_of[one], group_of[then], np.minimum(gap, 60 * layover) - gap)


def keep_joined_trips(freedom: Freedom, feed: Feed, group_of: Ints) -> None:
    """A trip that waits for another, or takes its seated passengers over, moves with it."""
    group, transfers = (
        dict(zip(feed.trips.ids.tolist(), group_of.tolist(), strict=True)),
        feed.transfers,
    )
    joined = zip(
        transfers.from_trip[transfers.joins_trips],
        transfers.to_trip[transfers.joins_trips],
        strict=True,
    )
    for one, other in sorted(
        {(group[a], group[b]) for a, b in joined if a in group and b in group}
    ):
        freedom.allow(one, other, freedom.differences == 0)

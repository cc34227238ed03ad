"""The expected travel time when vehicles run late, with or without the origin wait.

`objective_of` chooses one of these two objectives for an instance with demand and delays
(`ttr.plan.delays`). Each inherits the floor and the lower bound of its on-time counterpart. Those
stay valid, because a delay never makes a journey shorter.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np

from ttr.formats.library import BestKnown
from ttr.network.arrays import Flags, Ints
from ttr.network.network import Network
from ttr.objectives.base import Score
from ttr.objectives.origin_wait import TravelTimeWithOriginWait
from ttr.objectives.routed import TravelTime
from ttr.plan.delays import delays_of, with_typical_delays
from ttr.routing.journeys import total_travel_time
from ttr.search.tuning import DELAYS

if TYPE_CHECKING:
    from ttr.search.walker import Pricing


class ExpectedTravelTime(TravelTime):
    """The objective of an instance with demand and delays, where the origin wait does not count."""

    name = "expected travel time"
    # Slacks near the ideal one cost almost the same, so it takes more cold to settle them. Risks
    # make the heat-bath moves dearer, so those get less of the work. Checked moves mend what the
    # risks misjudge.
    tuning = replace(
        TravelTime.tuning,
        cold=0.012,
        scan_weight=0.15,
        line_weight=0.1,
        finishing_share=0.08,
        finishing_checking_share=0.6,
        checking_share=0.15,
    )

    @property
    def on_time(self) -> TravelTime:
        return TravelTime(self.instance)

    def score(self, times: Ints) -> float:
        from ttr.routing.expected import expected_travel_times

        return total_travel_time(self.demand, expected_travel_times(self.instance, times))

    def detailed_score(self, times: Ints, among: Flags | bool = True) -> Score:
        """`among` is ignored, because passengers who miss a change need the later vehicles."""
        from ttr.routing.expected import expected_journeys

        made = expected_journeys(self.instance, times)
        return Score(made.total_travel_time, journeys=made)

    @property
    def is_whole(self) -> bool:
        return False

    def best_known(self, floor: float) -> BestKnown | None:
        """Return None, because the libraries' records leave delays out."""
        return None

    def _settings_as_bytes(self) -> bytes:
        delays = delays_of(self.instance)
        settings = np.concatenate([delays.share, delays.mean, delays.can_be_missed])
        return super()._settings_as_bytes() + settings.astype(np.float64).tobytes()

    def pricing(self) -> Pricing:
        on_time, delays = super().pricing(), delays_of(self.instance)
        assert on_time.path_choice is not None
        means = delays.mean[self.instance.network.tail[delays.can_be_missed]]
        return on_time._replace(
            path_choice=partial(on_time.path_choice, delays=delays),
            longest_step=means.min(initial=np.inf) / DELAYS.steps_per_mean,
        )

    @classmethod
    def _example(cls, network: Network) -> Self:
        return cls(with_typical_delays(super()._example(network).instance))

    @property
    def has_scoring_kernels(self) -> bool:
        return True

    def load_scoring_kernels(self) -> None:
        from ttr.routing import expected

        expected.load()
        if self.on_time.has_scoring_kernels:
            self.on_time.load_scoring_kernels()


class ExpectedTravelTimeWithOriginWait(ExpectedTravelTime, TravelTimeWithOriginWait):
    """The objective of an instance with demand, delays and an `origin_wait_weight` above 0."""

    tuning = replace(
        TravelTimeWithOriginWait.tuning, finishing_share=0.08, finishing_checking_share=0.5
    )

    @property
    def on_time(self) -> TravelTime:
        return TravelTimeWithOriginWait(self.instance)

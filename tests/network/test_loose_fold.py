import ttr
from tests.bounds.small import least_travel_time, small_transit
from ttr.network.fold import fold
from ttr.network.loose_fold import loosely_folded


def test_it_keeps_the_paths_and_never_makes_the_optimum_worse():
    folded = 0
    for seed in range(60):
        instance = small_transit(seed, copies=True)
        loose = loosely_folded(fold(instance))
        folded += loose.network.event_count < instance.network.event_count
        assert ttr.lower_bound(loose) == ttr.lower_bound(instance)
        assert least_travel_time(loose) <= least_travel_time(instance) + 1e-9
    assert folded > 30

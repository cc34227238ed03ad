import numpy as np
import pytest

import ttr
from tests.commands import replace_in, rows_of, write
from ttr import InputError, Kind, paper
from ttr.network.merge import merge
from ttr.network.rollout import roll_out_instance

EXACT = {"search.enabled": False}


@pytest.fixture
def fork():
    """The paper's local synchronisation: hourly lines from E and F share the track from B to A."""
    return write(
        "fork",
        stops="stop / A / B / E / F / G",
        lines="line,interval / red,60 / blue,60 / green,60",
        routes="line,stop,min_run,min_dwell,max_dwell / red,E / red,B,11,2,5 / red,A,7 / "
        "blue,F / blue,B,16,2,5 / blue,A,7 / green,E / green,G,9,1,3 / green,F,12",
        demand="origin,destination,passengers / E,A,30 / F,A,20 / A,F,25 / G,A,9 / A,G,8 / G,B,3",
        shared="from,to / A,B",
    )


def test_a_shared_stretch_runs_exactly_every_half_hour(fork):
    times = ttr.solve(ttr.read_instance(fork), {"run.effort": 0.2}).timetable
    for event in ("dep {} > B", "arr {} > A", "dep {} < A", "arr {} < B"):
        assert (times[event.format("red")] - times[event.format("blue")]) % 60 == 30


def test_merged_events_have_half_the_period_and_a_soft_sync(fork):
    """Dwells of 2 to 5 have span 3, so the paper's bounds are 27 and 33."""
    network = ttr.read_instance(fork).network
    merged = merge(network).merged
    assert merged.event_count == network.event_count - 4
    assert list(merged.period).count(30) == 4
    added = slice(network.activity_count, None)
    assert {*zip(merged.lower[added] % 60, merged.span[added], strict=True)} == {(27, 6)}


def test_merged_plain_and_rolled_out_forms_have_one_optimum(fork):
    instance = ttr.read_instance(fork)
    fixed = paper.with_fixed_weights(instance)
    merging = merge(fixed.network)
    merged = ttr.solve(merging.merged, EXACT)
    rolled = ttr.solve(fixed, EXACT | {"rounds.representation": "pesp"})
    assert merged.status == rolled.status == "optimal"
    assert ttr.evaluate(fixed, merging.unmerge(merged.times)).objective == rolled.objective
    routed = [
        ttr.solve(form, {"run.effort": 0.3}) for form in (instance, roll_out_instance(instance)[0])
    ]
    assert routed[0].objective == routed[1].objective


def test_merging_gives_nobody_a_free_change(fork):
    """From E to F a passenger changes at B, or rides green. Either way the penalty is paid."""
    write(fork, demand="origin,destination,passengers / E,F,1", settings="change_penalty,100")
    replace_in(fork / "lines.csv", "green,60", "")
    replace_in(fork / "routes.csv", "green,E\ngreen,G,9,1,3\ngreen,F,12", "")
    result = ttr.solve(ttr.read_instance(fork), {"run.effort": 0.1})
    assert result.objective >= 11 + 2 + 100 + 16


def test_the_demo_keeps_every_kind_of_constraint(valley_run):
    times = valley_run.timetable
    assert times["dep IC > Central"] == 0
    assert 2 <= (times["dep 24 > Aldermoor"] - times["arr IC < Aldermoor"]) % 60 <= 8
    assert 4 <= (times["dep R1 > Central"] - times["dep R3 > Central"]) % 30 <= 26
    assert 5 <= (times["dep R1 < Port Ellery"] - times["arr R1 > Port Ellery"]) % 30 <= 20
    assert (times["dep T1 > Hospital"] - times["dep T2 > Hospital"]) % 20 == 10
    assert max(int(row["changes"]) for row in rows_of(valley_run.folder / "journeys.csv")) >= 2


def test_on_a_one_way_ring_passengers_stay_on_board_through_its_start():
    ring = write(
        "ring",
        stops="stop / A / B / C",
        lines="line,frequency,one_way,min_turnaround / O,4,yes,1",
        routes="line,stop,min_run / O,A / O,B,4 / O,C,5 / O,A,5",
        demand="from,to,passengers / C,B,1",
    )
    assert ttr.solve(ttr.read_instance(ring), {"run.effort": 0.1}).objective == 5 + 1 + 4


def test_a_frequency_that_does_not_divide_the_hour_runs_as_evenly_as_it_can(fork):
    write(fork, lines="line,frequency / red,1 / blue,1 / green,8")
    result = ttr.solve(ttr.read_instance(fork), {"run.effort": 0.1})
    first, second = (result.timetable[f"dep green > E{copy}"] for copy in ("", "#2"))
    assert (second - first) % 15 == 7


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "routes",
            "R2,Larkhill",
            "R2,Larkhil",
            "line 21: there is no stop Larkhil; did you mean Larkhill",
        ),
        ("lines", "R3,30", "R1,30", "line 5: line R1 is already on line 3"),
        (
            "headways",
            "Central,Foundry Lane,4",
            "Central,Airport,4",
            "line 5: no line runs directly",
        ),
        ("headways", "Central,Foundry Lane,4", "Central,Foundry Lane,16", "lines IC and R1"),
        ("connections", "Abbey Wood,8", "Abbey Wood,1", "line 2: a longest wait of 1 is less"),
        ("departures", "IC,Central", "IC,Airport", "line IC does not leave Airport"),
        ("shared", "T1 + T2", "T1 + R2", "T1 and R2 do not share a stretch"),
        ("settings", "change_penalty", "change_penalti", "did you mean change_penalty"),
    ],
)
def test_errors_speak_of_lines_and_stops(valley, file, old, new, message):
    replace_in(valley / f"{file}.csv", old, new)
    with pytest.raises(InputError, match=message) as raised:
        ttr.read_instance(valley)
    assert f"{file}.csv" in str(raised.value)


def test_transfer_times_are_set_per_stop(valley):
    instance = ttr.read_instance(valley)
    network, names = instance.network, instance.stops.names
    change = network.kind == Kind.CHANGE
    at_central = names[instance.events.stop[network.tail[change]]] == "Central"
    assert np.unique(network.lower[change][at_central]).tolist() == [4]
    assert network.lower[change].min() == 2

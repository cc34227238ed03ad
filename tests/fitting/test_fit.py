"""`ttr delays` pairs the right vehicles, recovers known delays, and says what it cannot know."""

import json
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest

import ttr
from tests.commands import ROOT
from tests.fitting.observed import BY_HAND, Visit, meetings, plain
from tests.tiers import thorough
from ttr.fitting import pairs
from ttr.fitting.estimate import estimate
from ttr.formats.observed.model import Visits


def test_the_figures_of_a_case_that_is_worked_out_by_hand(cli):
    status, out, err = cli("delays", plain(BY_HAND), "--json")
    figures = json.loads(out)
    assert (status, err) == (0, "")
    assert figures == ttr.fit_delays("observed.csv").summary()
    assert [figures[key] for key in ("late_share", "late_minutes", "pairs")] == [0.4, 1.44, 100]
    assert figures["shares"][:2] == [
        {"minutes": 0, "observed": 0.4, "fitted": 0.4},
        {"minutes": 1, "observed": 0.2, "fitted": 0.2},
    ]
    # At 2 minutes the model has 0.1, and the observations still have 0.2.
    assert not figures["fits_well"]
    assert any("fits the network badly" in note for note in figures["notes"])


@pytest.mark.parametrize(
    ("other", "count"),
    [
        (Visit("B", 62, 0, False), 1),
        (Visit("B", 75, 0, False), 1),
        (Visit("B", 61.9, 0, False), 0),
        (Visit("B", 75.1, 0, False), 0),
        (Visit("A", 65, 0, False), 0),
        (Visit("B", 65, 0, False, stop="elsewhere"), 0),
        (Visit("B", 65, 0, False, day=1), 0),
        (Visit("B", 65, 60, False), 1),
        (Visit("B", 65, 61, False), 0),
        (Visit("B", 65, -15, False), 1),
        (Visit("B", 65, -16, False), 0),
    ],
)
def test_which_departures_make_a_pair_with_an_arrival(other, count):
    assert ttr.fit_delays(plain([*BY_HAND, Visit("A", 60, 0, True), other])).pairs == 100 + count


def test_a_departure_that_is_as_late_as_the_arrival_is_not_missed():
    fit = ttr.fit_delays(plain([visit._replace(delay=4) for visit in BY_HAND]))
    assert (fit.late_share, fit.late_minutes, fit.late_share_range) == (0, 2.5, None)
    assert "The mean delay cannot be fitted" in fit.notes[-1]
    assert "copies" not in fit.notes[-1]
    assert "mere copies" in ttr.fit_delays(plain(meetings([0] * 60))).notes[-1]


def test_pairs_in_batches_are_those_of_a_double_loop(monkeypatch):
    random = np.random.default_rng(1)

    def drawn():
        line, stop, minute = (random.integers(most, size=200) for most in (3, 2, 200))
        return Visits(line, stop, line, 0 * line, 60 * minute, random.normal(0, 300, 200).round())

    arrivals, departures = drawn(), drawn()
    expected = np.zeros(12, int)
    for line, stop, _, _, at, late in zip(*arrivals, strict=True):
        for other, place, _, _, leaves, other_late in zip(*departures, strict=True):
            if line != other and stop == place and 120 <= leaves - at <= 900:
                expected[sum(late - other_late > 60 * minute for minute in range(11))] += 1
    monkeypatch.setattr(pairs, "_PAIRS_AT_ONCE", 50)
    assert expected.all()
    assert pairs.count_pairs(arrivals, departures).by_minute.sum(axis=0).tolist() == list(expected)


def quantiles(share, mean, count=1000):
    """Return delays that follow the model without any noise."""
    late = round(share * count)
    return np.r_[np.zeros(count - late), -mean * np.log((np.arange(late) + 0.5) / late)]


@pytest.mark.parametrize(("share", "mean"), [(0.4, 2.5), (0.15, 6), (1, 0.5)])
@pytest.mark.parametrize("recorded", [np.array, np.ceil])
def test_known_delays_are_recovered(share, mean, recorded):
    fit = ttr.fit_delays(plain(meetings(recorded(quantiles(share, mean)))))
    assert fit.late_share == pytest.approx(share, abs=0.02)
    assert fit.late_minutes == pytest.approx(mean, rel=0.02)
    assert fit.fits_well


@pytest.mark.parametrize(("recorded", "hidden"), [(np.round, 0.5), (np.floor, 1)])
def test_rounding_to_minutes_keeps_the_mean_and_hides_the_shortest_delays(recorded, hidden):
    fit = ttr.fit_delays(plain(meetings(recorded(quantiles(0.4, 2.5)))))
    assert fit.late_minutes == pytest.approx(2.5, rel=0.02)
    assert fit.late_share == pytest.approx(0.4 * math.exp(-hidden / 2.5), abs=0.002)
    assert any("the true late share may be higher" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("delay", "mean"), [(1, 1 / math.log(121)), (40, 1 / math.log1p(1 / 1200))]
)
def test_the_mean_stays_positive_and_finite(delay, mean):
    """All 60 delays end in the first minute, or outlast ten. Half a case stands for the other."""
    assert ttr.fit_delays(plain(meetings([delay] * 60))).late_minutes == round(mean, 2)


def test_each_arriving_line_with_enough_pairs_gets_its_own_fit():
    others = meetings([0] * 100, "Punctual", "2") + meetings([2] * 99, "Rare", "3")
    fit = ttr.fit_delays(plain(BY_HAND + others))
    assert fit.late_share == round((40 + 99) / 299, 3)
    assert {name: (own.late_share, own.late_minutes) for name, own in fit.lines.items()} == {
        "A": (0.4, 1.44),
        "Punctual": (0, fit.late_minutes),
    }
    assert fit.lines_without_fit == ["Rare"]
    assert any("never late" in note and "Punctual" in note for note in fit.notes)


def test_more_pairs_of_the_same_vehicles_do_not_narrow_the_range():
    visits = meetings(np.random.default_rng(1).permutation(quantiles(0.4, 2.5, 100)))
    again = [visit._replace(stop=str(stop)) for visit in visits for stop in range(5)]
    once, often = ttr.fit_delays(plain(visits)), ttr.fit_delays(plain(again))
    assert often.pairs == 5 * once.pairs
    assert often.late_share_range == once.late_share_range
    assert once.late_share_range[0] < 0.4 < once.late_share_range[1]


@pytest.mark.parametrize("days", [2, thorough(12)])
def test_the_ranges_hold_the_truth_in_about_95_of_100_samples(days):
    """Each vehicle keeps its delay over five stops, and meets a departure at each."""
    random, hits = np.random.default_rng(days), np.zeros(2)
    start = np.repeat(np.arange(0, 86_400 * days, 1200), 5)
    stop = np.arange(len(start)) % 5
    at, none = start + 300 * stop, 0 * stop
    departures = Visits(none + 1, stop, none, start // 86_400, at + 300, 0.0 * stop)
    for _ in range(200):
        delay = random.exponential(150, 72 * days) * (random.random(72 * days) < 0.4)
        arrivals = departures._replace(line=none, scheduled=at, delay=np.repeat(delay, 5))
        fit = estimate(pairs.count_pairs(arrivals, departures), 1)
        for k, (truth, ends) in enumerate(
            [(0.4, fit.late_share_range), (2.5, fit.late_minutes_range)]
        ):
            hits[k] += ends[0] <= truth <= ends[1]
    assert hits / 200 == pytest.approx([0.95, 0.95], abs=0.04)


def test_one_hour_of_observations_gives_no_range():
    fit = ttr.fit_delays(plain([v for k in range(60) for v in meetings([k % 3], stop=str(k))]))
    assert (fit.late_share_range, fit.late_minutes_range) == (None, None)
    assert "too few hours" in fit.notes[-1]


@pytest.mark.parametrize(
    ("visits", "message"),
    [
        ([], "there is no arrival with a usable"),
        (BY_HAND[::2], "there is no departure with a usable"),
        (
            BY_HAND[:98],
            "too few observations. A fit needs 50 pairs from 30 arrivals, but has 49 from 49",
        ),
        (BY_HAND[:58] + BY_HAND[1:58:2], "but has 58 from 29"),
        ([visit._replace(line="A") for visit in BY_HAND], "All observations are of one line"),
        ([visit._replace(stop=visit.line) for visit in BY_HAND], "no two lines meet at a stop"),
        (meetings([90] * 60), "left out: 60 more than 60 minutes late"),
    ],
)
def test_too_little_to_fit_is_bad_input(cli, visits, message):
    status, out, err = cli("delays", plain(visits), "--json")
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_what_is_shown_can_be_pasted(cli, valley):
    out = cli("delays", plain(BY_HAND)).out
    scenario, settings, lines = (block.split("\n", 1)[1] for block in out.split("\n\n")[-3:])
    assert tomllib.loads(scenario) == {"instance": {"late_share": 0.4, "late_minutes": 1.44}}
    assert lines == "line,late_share,late_minutes\nA,0.4,1.44\n"
    with (valley / "settings.csv").open("a") as file:
        file.write(settings)
    instance = ttr.read_instance(valley)
    assert (instance.late_share, instance.late_minutes) == (0.4, 1.44)
    assert "the network observed 0.400 0.200 0.200 0.000 0.000 0.000" in " ".join(out.split())


def test_a_misfit_that_chance_explains_is_not_called_bad():
    """The example's delays were drawn from the model, but IC has only 35 arrivals."""
    fit = ttr.fit_delays(ROOT / "scenarios/observations/valley.csv")
    line = fit.lines["IC"]
    assert line.observed[1] - line.fitted[1] > 0.05
    assert line.fits_well


@pytest.mark.parametrize("bad", [None, 1, b"a.csv", "", [], [None], {"a": 1}, "nowhere.csv", "."])
def test_an_argument_that_names_no_file_is_refused(bad):
    with pytest.raises(ttr.InputError):
        ttr.fit_delays(bad)


@pytest.mark.parametrize(
    ("name", "count", "shares"),
    [
        ("boston-commuter-rail", 737, [0.315, 0.170, 0.088]),
        ("israel-rail", 16_244, [0.367, 0.150, 0.031]),
    ],
)
def test_the_fit_is_near_the_delays_of_real_railways(data, name, count, shares):
    """The shares, at 0, 2 and 5 minutes, were counted apart from ttr and within each date."""
    fit = ttr.fit_delays(data / f"delays/{name}.csv")
    assert fit.pairs == count
    for spare, share in zip((0, 2, 5), shares, strict=True):
        assert fit.observed[spare] == pytest.approx(share, abs=0.0015)
        assert fit.late_share * math.exp(-spare / fit.late_minutes) == pytest.approx(
            share, abs=0.04
        )


def test_seven_of_the_israeli_pairs_join_two_dates_of_service(data):
    """With its three dates a week apart, no train after midnight meets one of the next date."""
    text = (data / "delays/israel-rail.csv").read_text("utf-8")
    Path("apart.csv").write_text(text.replace("-02,", "-09,").replace("-03,", "-17,"), "utf-8")
    assert ttr.fit_delays("apart.csv").pairs == 16_237

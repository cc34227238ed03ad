"""Each layout of observed times gives the same fit, and what is left out is counted."""

import datetime
import itertools
from pathlib import Path

import pytest

import ttr
from tests.commands import replace_in
from tests.fitting.observed import BY_HAND, PLAIN, meetings, plain, swiss, tides, trips_performed
from ttr.formats.observed.times import start_of_day, time_of

AS_BY_HAND = (0.4, 1.44, 100)


def figures(fit):
    return fit.late_share, fit.late_minutes, fit.pairs


def said(fit):
    return " ".join(fit.notes)


@pytest.mark.parametrize("layout", [plain, tides, swiss])
@pytest.mark.parametrize(
    ("encoding", "delimiter"), [("utf-8-sig", "|"), ("utf-16", "\t"), ("cp1252", ";")]
)
def test_any_encoding_and_delimiter_is_read(layout, encoding, delimiter):
    path = layout([visit._replace(line=visit.line.replace("A", "Ä")) for visit in BY_HAND])
    text = path.read_text("utf-8").replace(";" if layout is swiss else ",", delimiter)
    path.write_text(f"Observed in March\n\n{text}", encoding, newline="\r\n")
    fit = ttr.fit_delays(path)
    assert figures(fit) == AS_BY_HAND
    assert [name[0] for name in fit.lines] == ["Ä"]
    assert ("Windows-1252" in said(fit)) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "text",
    [
        "2027-03-01T20:05:00",
        "2027-03-01 20:05:00.250",
        "2027-03-01T20:05Z",
        "2027-03-01T21:35:00+01:30",
        "2027-03-01 15:05:00-05",
        "2027-03-02T01:05:00+0500",
        "2027-02-28T44:05:00",
        "01.03.2027 20:05",
        "1.3.27 8:05 PM",
        "2027/3/1 20:05:00 UTC",
    ],
)
def test_the_ways_to_write_a_moment(text):
    assert time_of(text)[0] == start_of_day("20270301") + 20 * 3600 + 300


@pytest.mark.parametrize(
    "text", ["01/03/2027 20:05", "30.02.2027 20:05", "8:61", "805", "13:00 PM"]
)
def test_an_unclear_time_is_not_guessed(text):
    with pytest.raises(ValueError, match=r"\w"):
        time_of(text)


@pytest.mark.parametrize(
    "rows",
    [
        ("2027-04-01,A,X,23:58,00:01,,", "2027-04-01,B,X,,,24:03,24:03"),
        ("2027-04-01,A,X,23:58,24:01,,", "2027-04-02,B,X,,,00:03,00:03"),
        ("2027-04-01,A,X,23:58,2027-04-02 00:01,,", "2027-04-01,B,X,23:57,,00:03,00:03"),
        ("2027-04-01,A,X,23:56,23:55,,", "2027-04-02,B,X,,,00:03,23:59"),
    ],
)
def test_a_pair_across_midnight(rows):
    """In each case the arriving vehicle is 3 minutes later than the departing one."""
    fit = ttr.fit_delays(plain(BY_HAND[:-2], *rows))
    assert (fit.pairs, fit.observed[2], fit.observed[3]) == (100, 0.21, 0)


def test_several_files_are_one_set_of_observations():
    files = [plain(BY_HAND[::2], path="arrivals.csv"), swiss(BY_HAND[1::2])]
    fit = ttr.fit_delays([*files, "./arrivals.csv"])
    assert figures(fit) == AS_BY_HAND
    assert "is read only once" in said(fit)


@pytest.mark.parametrize("layout", [tides, swiss])
def test_a_trip_that_is_recorded_twice_counts_once(layout):
    fit = ttr.fit_delays([layout(BY_HAND), layout(BY_HAND[:10], path="overlap.csv")])
    assert figures(fit) == AS_BY_HAND
    assert "left out: 10 recorded a second time" in said(fit)


def test_equal_rows_without_a_trip_may_be_two_vehicles():
    fit = ttr.fit_delays(plain(BY_HAND + BY_HAND[:1]))
    assert fit.pairs == 101
    assert "repeat an earlier one (1). They are kept" in said(fit)


def test_what_is_left_out_is_counted():
    rows = [
        PLAIN,
        "# The end of the first export",
        "2027-03-01,,X,08:00,08:00,,",
        ",A,X,08:00,08:00,,",
        "2027-03-01,A,X,08:00,NA,,08:01",
        "2027-03-01,A,X,09:00,soon,09:00,08:40",
    ]
    fit = ttr.fit_delays(plain(BY_HAND, *rows))
    assert figures(fit) == AS_BY_HAND
    assert fit.notes[0].startswith("observed.csv, line 207: actual_arrival is 'soon', but must be")
    assert fit.notes[1:3] == [
        "Rows left out, of 206: 1 without a stop, 1 with the header again, 1 without a readable "
        "date, 1 without a line.",
        "Arrivals and departures left out: 1 with an unreadable time, 1 without a scheduled time, "
        "1 without an observed time, 1 more than 15 minutes early.",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2027-03-01", "03/01/2027", "line 2: date is '03/01/2027', but must be a date such as"),
        (":00,", ".00,", "line 2: scheduled_arrival is '06:00.00', but must be a time such as"),
        ("06:31:00", "06:31:00Z", "line 2: scheduled_arrival has no offset .* on line 4 has one"),
        ("actual_arrival", "arrived", "line 1: the header has no column actual_arrival"),
        (PLAIN, "from,to", "must have the columns date, line, .* TIDES stop_visits or the Swiss"),
        ("date", "PK\x03\x04", "unpack an archive"),
    ],
)
def test_a_faulty_file_is_refused_with_the_place(old, new, message):
    replace_in(plain(BY_HAND), old, new)
    with pytest.raises(ttr.InputError, match=f"^observed.csv.*{message}"):
        ttr.fit_delays("observed.csv")


def test_tides_takes_its_lines_from_the_best_source():
    path = tides(BY_HAND)
    fit = ttr.fit_delays(path)
    assert list(fit.lines) == ["A-out"]
    assert "each pattern_id counts as a line" in said(fit)

    fit = ttr.fit_delays([path, trips_performed(BY_HAND)])
    assert list(fit.lines) == ["A"]
    assert "pattern_id" not in said(fit)

    Path("trips_performed.csv").unlink()
    replace_in(path, "pattern_id", "route_id")
    assert "beside it" not in said(ttr.fit_delays(path))

    replace_in(path, "route_id", "shape")
    fit = ttr.fit_delays(path)
    assert (figures(fit), fit.lines, fit.lines_without_fit) == (AS_BY_HAND, {}, [])
    assert "any two trips count as different lines" in said(fit)
    assert "These columns are not used: shape." in fit.notes


def test_tides_keeps_only_regular_service():
    times = "8500001,2027-03-01T06:00:00,2027-03-01T06:09:00,,"
    marks = {"a": "Skipped", "b": "Missing", "c": "Added", "d": "", "e": "", "unknown": ""}
    path = tides(BY_HAND, *(f"2027-03-01,{trip},P,{times},{mark}" for trip, mark in marks.items()))
    trips_performed(
        BY_HAND,
        "2027-03-02,d,A,In service,Scheduled",
        "2027-03-01,d,A,In service,Canceled",
        "2027-03-01,e,A,Deadhead,Scheduled",
    )
    fit = ttr.fit_delays(path)
    assert figures(fit) == AS_BY_HAND
    assert fit.notes[0] == (
        "Rows left out, of 206: 1 of cancelled trips, 1 of extra trips, 1 where nothing stops, "
        "1 marked as missing, 1 of trips out of service, 1 without a line."
    )


def test_times_with_different_offsets_are_compared_in_utc():
    zones = itertools.cycle(datetime.timezone(datetime.timedelta(hours=h)) for h in (0, -5, 2))

    def written(moment):
        return moment.replace(tzinfo=datetime.UTC).astimezone(next(zones)).isoformat()

    assert figures(ttr.fit_delays(tides(BY_HAND, written=written))) == AS_BY_HAND


def test_the_ist_daten_keep_only_measured_times_of_regular_stops():
    def row(extra="false", cancelled="false", status="REAL", passes="false"):
        times = f"01.03.2027 06:00;01.03.2027 06:09:00;{status};;;"
        return f"01.03.2027;x;North;1;A;{extra};{cancelled};8500001;Mühle;{times};{passes}"

    rows = [row(extra="true"), row(cancelled="TRUE"), row(passes="true"), "01.03.2027;cut of"]
    rows += [row(status=status) for status in ("PROGNOSE", "UNBEKANNT", "")]
    fit = ttr.fit_delays(swiss(BY_HAND, *rows))
    assert figures(fit) == AS_BY_HAND
    assert fit.notes[:3] == [
        "These columns are not used: haltestellen_name.",
        "Rows left out, of 207: 1 without a stop, 1 of cancelled trips, 1 of extra trips, 1 where "
        "nothing stops.",
        "Arrivals and departures left out: 3 with only a forecast.",
    ]


@pytest.mark.parametrize("platform", ["850000102", "ch:1:sloid:1:0:2", "ch:1:sloid:1"])
def test_a_swiss_platform_belongs_to_its_station(platform):
    visits = [visit._replace(stop=platform) if visit.arrives else visit for visit in BY_HAND]
    assert figures(ttr.fit_delays(swiss(visits))) == AS_BY_HAND


def test_two_swiss_operators_may_use_one_name_for_different_lines():
    visits = meetings([1] * 100, "South/B") + meetings([1] * 100, "South/S1", "8500002")
    assert list(ttr.fit_delays(swiss(visits)).lines) == ["S1", "South B"]

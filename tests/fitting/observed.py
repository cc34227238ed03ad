"""Made-up observations, and writing them in each layout that `ttr delays` reads."""

import datetime
from pathlib import Path
from typing import NamedTuple

MIDNIGHT = datetime.datetime(2027, 3, 1)
PLAIN = "date,line,stop,scheduled_arrival,actual_arrival,scheduled_departure,actual_departure"
TIDES = (
    "service_date,trip_id_performed,pattern_id,stop_id,schedule_arrival_time,actual_arrival_time,"
    "schedule_departure_time,actual_departure_time,schedule_relationship"
)
SWISS = (
    "BETRIEBSTAG;FAHRT_BEZEICHNER;BETREIBER_ABK;LINIEN_ID;LINIEN_TEXT;ZUSATZFAHRT_TF;FAELLT_AUS_TF;"
    "BPUIC;HALTESTELLEN_NAME;ANKUNFTSZEIT;AN_PROGNOSE;AN_PROGNOSE_STATUS;ABFAHRTSZEIT;AB_PROGNOSE;"
    "AB_PROGNOSE_STATUS;DURCHFAHRT_TF"
)


class Visit(NamedTuple):
    """An arrival or a departure. Its times are in minutes, counted from the start of its day."""

    line: str
    minute: float
    delay: float
    arrives: bool
    stop: str = "8500001"
    day: int = 0

    def cells(self, written):
        """Return the four cells of times, with `written` applied to each moment that it has."""
        start = MIDNIGHT + datetime.timedelta(self.day)
        own = [
            written(start + datetime.timedelta(seconds=round(60 * minutes)))
            for minutes in (self.minute, self.minute + self.delay)
        ]
        return [*own, "", ""] if self.arrives else ["", "", *own]

    @property
    def date(self):
        return (MIDNIGHT + datetime.timedelta(self.day)).date()


def meetings(delays, line="A", stop="8500001"):
    """Return one pair for each delay: `line` arrives so late, and B leaves on time 5 minutes later.

    The meetings are half an hour apart, 32 on each day, so they make no pairs with each other.
    """
    visits = []
    for number, delay in enumerate(delays):
        day, minute = number // 32, 360 + 30 * (number % 32)
        visits.append(Visit(line, minute, delay, True, stop, day))
        visits.append(Visit("B", minute + 5, 0, False, stop, day))
    return visits


BY_HAND = meetings([0, 1, -1, 3, 0] * 20)
"""40 of these 100 pairs are late. Their delays end 40 times, and outlast a minute 20 * 2 times. So
half outlast each minute, and the mean is 1 / ln 2 = 1.44."""


def saved(path, lines):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text("\n".join(lines) + "\n", "utf-8")
    return Path(path)


def plain(visits, *more, path="observed.csv"):
    rows = [
        ",".join([str(v.date), v.line, v.stop, *v.cells(lambda at: f"{at:%H:%M:%S}")])
        for v in visits
    ]
    return saved(path, [PLAIN, *rows, *more])


def tides(visits, *more, path="stop_visits.csv", written=datetime.datetime.isoformat):
    """Each visit is a trip of its own, named t0, t1 and so on."""
    rows = [
        ",".join([str(v.date), f"t{k}", f"{v.line}-out", v.stop, *v.cells(written), "Scheduled"])
        for k, v in enumerate(visits)
    ]
    return saved(path, [TIDES, *rows, *more])


def trips_performed(visits, *more):
    header = "service_date,trip_id_performed,route_id,trip_type,schedule_relationship"
    rows = [f"{v.date},t{k},{v.line},In service,Scheduled" for k, v in enumerate(visits)]
    return saved("trips_performed.csv", [header, *rows, *more])


def swiss(visits, *more, path="istdaten.csv"):
    """A line such as "North/S1" is the line S1 of the operator North."""
    rows = []
    for k, v in enumerate(visits):
        operator, _, line = v.line.rpartition("/")
        a, b, c, d = v.cells(lambda at: f"{at:%d.%m.%Y %H:%M:%S}")
        times = f"{a[:-3]};{b};{'REAL' * bool(b)};{c[:-3]};{d};{'GESCHAETZT' * bool(d)}"
        trip = f"{v.date:%d.%m.%Y};t{k};{operator or 'North'};{k};{line}"
        rows.append(f"{trip};false;false;{v.stop};Mühle, Post;{times};false")
    return saved(path, [SWISS, *rows, *more])

"""What changes for each line, and who gains and loses, for timetables that are known."""

import pytest

import ttr
from tests.commands import write
from ttr.network.services import services
from ttr.plan.today import todays_timetable
from ttr.report.gains import gains
from ttr.report.line_changes import line_rows


def run(bus_leaves, bus_takes=9):
    """Today the bus leaves B 12 minutes after the tram from A arrives, and 4 after the one from D."""
    plan = write(
        "town",
        stops="stop / A / B / C / D",
        lines="line,interval,one_way / Tram,20,yes / Other,20,yes / Bus,20,yes",
        routes="line,stop,min_run,max_run / Tram,A,, / Tram,B,6, / Other,D,, / Other,B,6, / Bus,B,, / Bus,C,9,12",
        demand="from,to,passengers / A,C,300 / D,C,50 / A,B,150",
        today="line,stop,minute / Tram,A,0 / Other,D,8 / Bus,B,18",
        departures=f"line,stop,minute / Tram,A,0 / Other,D,8 / Bus,B,{bus_leaves}",
    )
    result = ttr.solve(ttr.read_instance(plan), {"run.effort": 0.02})
    result.times[result.instance.events.ids == "arr Bus > C"] = (bus_leaves + bus_takes) % 20
    return result, todays_timetable(result.instance)


@pytest.mark.parametrize(
    ("leaves", "takes", "said"),
    [
        (18, 9, ""),
        (9, 9, "leaves 9 minutes earlier"),
        (1, 9, "leaves 3 minutes later"),
        (17, 11, "leaves 1 minute earlier, takes 2 minutes longer"),
    ],
)
def test_a_line_s_change_is_the_smallest_that_explains_it(leaves, takes, said):
    result, today = run(leaves, takes)
    rows = line_rows(result, services(result.instance, result.times), today)
    assert {row.name: row.ways[0].change for row in rows} == {"Tram": "", "Other": "", "Bus": said}
    assert rows[0].name == ("Bus" if said else "Tram")


def test_a_line_with_a_plus_in_its_name_has_its_vehicles():
    plan = write(
        "town",
        stops="stop / A / B",
        lines="line,interval / Park + Ride,20",
        routes="line,stop,min_run / Park + Ride,A, / Park + Ride,B,6",
        demand="from,to,passengers / A,B,10",
    )
    result = ttr.solve(ttr.read_instance(plan), {"run.effort": 0.02})
    (row,) = line_rows(result, services(result.instance, result.times), None)
    assert (row.name, row.vehicles, row.shared_with) == ("Park + Ride", result.vehicles, [])
    assert result.vehicles in (1, 2)


def test_winners_and_losers():
    found = gains(*run(8))
    assert found.pairs.winners == [("A → C", 300, 27, 17)]
    assert found.pairs.losers == [found.hardest_hit] == [("D → C", 50, 19, 29)]
    assert found.origins.winners == [("A", 450, 20, pytest.approx(40 / 3))]
    assert {span: share for span, share in found.shares if share} == {
        "gain 10 or more": 60,
        "within 1": 30,
        "lose 10 or more": 10,
    }

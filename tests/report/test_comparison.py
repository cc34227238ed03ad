import pytest

import ttr
from tests.commands import write
from ttr.report.comparison import compare
from ttr.store.folder import read_run


@pytest.fixture
def run_with():
    """Line 1 reaches B at minute 10. Ten people change there to line 2, and three only ride 2."""

    def run(minute, **settings):
        plan = write(
            "plan",
            stops="stop / A / B / C",
            lines="line,interval,one_way / 1,60,yes / 2,60,yes",
            routes="line,stop,min_run / 1,A / 1,B,10 / 2,B / 2,C,5",
            demand="from,to,passengers / A,C,10 / B,C,3",
            departures=f"line,stop,minute / 1,A,0 / 2,B,{minute}",
        )
        return ttr.run(
            plan, {"run.effort": 0.01, "run.output": f"at-{minute}", "instance": settings}
        ).folder

    return run


def test_a_broken_connection_and_its_losers(run_with, cli):
    folders = run_with(12), run_with(40)
    changes = compare(*map(read_run, folders))
    assert changes.totals["total_travel_time"] == (170 + 15, 450 + 15)
    assert changes.pairs[-1] == ("A", "C", 10, 17, 45)
    assert [(c.connection[:3], *c[1:]) for c in changes.broken] == [(("B", "1 >", "2 >"), 0, 28)]
    assert "Connections made (a wait of at most 5): 1" in cli("compare", *folders[::-1]).out


def test_losing_a_route_is_no_gain(run_with, cli):
    out = cli("compare", run_with(12), run_with(13, frequency={"1": 0})).out
    assert "10 passengers lose their route" in out
    assert "Pairs that gain: 0" in out


def test_a_folder_that_is_no_run_is_refused(cli):
    assert "no run folder" in cli("compare", ".", ".").err

import pytest

from tests.commands import write


@pytest.fixture
def town():
    """A tram brings 100 passengers to a bus: 6 + 2 + 9 minutes at best, and 3 + 2 vehicles."""
    return write(
        "town",
        stops="stop / Harbour / Market / Hill",
        lines="line,interval,min_turnaround / Tram,10,5 / Bus,20,4",
        routes="line,stop,min_run / Tram,Harbour, / Tram,Market,6 / Bus,Market, / Bus,Hill,9",
        demand="from,to,passengers / Harbour,Hill,100",
    )

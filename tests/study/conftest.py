from pathlib import Path

import pytest

from tests.commands import write


@pytest.fixture
def small_study():
    """The command for three runs on a tram and a bus, whose totals are 1,700, 1,800 and 1,900."""
    write(
        "town",
        stops="stop / A / B / C",
        lines="line,interval / Tram,10 / Bus,20",
        routes="line,stop,min_run / Tram,A, / Tram,B,6 / Bus,B, / Bus,C,9",
        demand="from,to,passengers / A,C,100",
    )
    Path("s.toml").write_text(
        "[instance]\npath = 'town'\n[run]\neffort = 0.02\nreport = false\n[search]\nenabled = false\n"
        "[study.vary]\n'instance.change_penalty' = [0, 1, 2]"
    )
    return "study", "s.toml", "--output", "out", "--workers", "1"

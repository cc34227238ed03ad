"""Making the files of a run folder that are meant for people, as opposed to programs.

`ttr.store` writes run folders, but lies below this package and cannot import it. So the code that
starts a run hands it `for_people`, which it calls once the result is final.
"""

from __future__ import annotations

from ttr.engine.result import Result
from ttr.formats.writer import Files
from ttr.network.instance import NOWHERE
from ttr.network.services import services
from ttr.report.page import run_page
from ttr.report.people import departures_table, journeys_table
from ttr.store.folder import DEPARTURES, JOURNEYS, PAGE


def for_people(result: Result) -> Files:
    """Return the contents of report.html, departures.csv and journeys.csv, by file name.

    There is always a page. The departures need a timetable whose events belong to stops,
    and the journeys need routed passengers.
    """
    all_services = [] if result.times is None else services(result.instance, result.times)
    files = {PAGE: run_page(result, [one for one in all_services if one.line != NOWHERE])}
    if all_services:
        files[DEPARTURES] = departures_table(result.instance, all_services)
    if (evaluation := result.evaluation) is not None and evaluation.journeys is not None:
        files[JOURNEYS] = journeys_table(evaluation.journeys, evaluation.on_time_journeys)
    return files

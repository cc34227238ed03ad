"""The files of a run folder that are meant for people."""

from __future__ import annotations

from ttr.engine.result import Result
from ttr.formats.writer import Files
from ttr.network.services import services
from ttr.report.page import run_page
from ttr.report.people import departures_table, journeys_table
from ttr.store.folder import DEPARTURES, JOURNEYS, PAGE


def for_people(result: Result) -> Files:
    all_services = [] if result.times is None else services(result.instance, result.times)
    files = {PAGE: run_page(result, all_services)}
    if all_services:
        files[DEPARTURES] = departures_table(result.instance, all_services)
    if result.evaluation is not None and result.evaluation.journeys is not None:
        files[JOURNEYS] = journeys_table(result.evaluation.journeys)
    return files

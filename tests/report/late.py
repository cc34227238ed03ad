"""A plan with one change, whose figures under delays can be worked out by hand.

A hundred passengers ride a bus for 10 minutes, need 2 to change at Hub, and ride an hourly train for
20. With s minutes to spare, a journey takes 32 + s minutes on time. The train is missed with the
chance 0.4 * exp(-s / 2.5), and that costs an hour.
"""

import math

import ttr
from tests.commands import write

LATE = {"instance.late_share": 0.4}


def chance(spare, share=0.4, mean=2.5):
    return share * math.exp(-spare / mean)


def journey(spare, share=0.4, mean=2.5):
    return 32 + spare + 60 * chance(spare, share, mean)


def one_change(spare, today=None, folder="plan", **tables):
    """The plan whose only timetable has so many minutes to `spare`, and today's has `today`."""
    minutes = "line,stop,minute / Bus,Ash,0 / Train,Hub,{}".format
    given = {
        "stops": "stop / Ash / Hub / Elm",
        "lines": "line,interval,one_way / Bus,60,yes / Train,60,yes",
        "routes": "line,stop,min_run / Bus,Ash, / Bus,Hub,10 / Train,Hub, / Train,Elm,20",
        "demand": "origin,destination,passengers / Ash,Elm,100",
    }
    if spare is not None:
        given["departures"] = minutes(12 + spare)
    if today is not None:
        given["today"] = minutes(12 + today)
    return write(folder, **given | tables)


def run(plan, settings=None):
    brief = {"run.effort": 0.01, "search.enabled": False, "bound.time_percent": 0}
    return ttr.run(plan, brief | (settings or {}))

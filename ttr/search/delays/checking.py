"""The last improvements where vehicles run late, by moves that are each scored exactly.

Annealing prices a missed change by a fixed loss. So it does not see, for example, that the loss
shrinks if the departure which passengers fall back on leaves sooner. `population.py` therefore ends
coolings with *checked moves*. The walker only proposes the moves that look good or nearly good, and
a move is made if the exact expected travel time falls.
"""

from __future__ import annotations

import hashlib

from ttr.budget import Budget
from ttr.search.tuning import DELAYS
from ttr.search.walker import WORK_PER_UNIT, Found, Report, Walker


def improve_by_checked_moves(walker: Walker, start: Found, budget: Budget, report: Report) -> Found:
    """Improve a feasible timetable for the whole budget, and return the best one.

    Moves are proposed at a temperature that rises whenever one comes up again. So the most
    promising moves are tried first, and the others once those are used up.
    """
    passengers, tried = walker.passengers, set[bytes]()
    assert passengers is not None
    temperature, counted = DELAYS.first_proposing_temperature, walker.work
    walker.temperature = 0  # The batch then has all pairs.
    best = walker.go_to(start.times)
    while not budget.exhausted:
        times, shifts = walker.propose(temperature)
        move = hashlib.blake2b(shifts.tobytes(), digest_size=8).digest()
        if move in tried:
            temperature = min(temperature * DELAYS.warming, DELAYS.last_proposing_temperature)
        else:
            tried.add(move)
            temperature /= DELAYS.warming
            if walker.keeps_all_rules(times) and passengers.travel_time(times) < best.value:
                best = walker.go_to(times)
                report(best)
        budget.spend((walker.work - counted) / WORK_PER_UNIT)
        counted = walker.work
    return best

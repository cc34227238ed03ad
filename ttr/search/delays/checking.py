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
    promising moves are tried first, and the others once those are used up. At the highest
    temperature, all moves get another try if the timetable has improved meanwhile.
    """
    passengers, tried, counted = walker.passengers, set[bytes](), walker.work
    assert passengers is not None
    lowest, highest = DELAYS.proposing_temperatures
    walker.temperature, temperature = 0, lowest  # At 0, the walker's batch has all pairs.
    best = first_tried_on = walker.go_to(start.times)
    while not budget.exhausted:
        times, shifts = walker.propose(temperature)
        move = hashlib.blake2b(shifts.tobytes(), digest_size=8).digest()
        if not shifts.any():  # At this temperature, hardly any move passes.
            temperature = min(2 * temperature, highest)
        elif move not in tried:
            tried.add(move)
            temperature /= DELAYS.warming
            if walker.keeps_all_rules(times) and passengers.travel_time(times) < best.value:
                best = walker.go_to(times)
                report(best)
        elif temperature < highest:
            temperature *= DELAYS.warming
        elif best is not first_tried_on:
            tried, temperature, first_tried_on = set(), lowest, best
        budget.spend((walker.work - counted) / WORK_PER_UNIT)
        counted = walker.work
    return best

"""The search's passengers where vehicles run late (`ttr.plan.delays` has the model).

What a missed change costs depends on every other departure at its stop, and on the whole timetable
beyond. That is too much to work out for each move. So the search does two things:

- A move is priced as without delays, but each change also costs its *risk*: the chance of missing
  it, times the *loss* of a miss (`risks.py`).
- Each refresh computes the exact expected travel time, which alone chooses among timetables. It
  also measures the loss at each change that passengers use, for the moves that follow.

`expectation.py` does the second. `choices.py` lists what passengers can do at each event, and
`values.py` works out the expected cost from each event on. `checking.py` uses the exact score to
make the last small improvements, which the risks are too rough to show.
"""

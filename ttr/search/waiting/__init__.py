"""The search's passengers where the wait at the origin counts.

A pair then spreads over its departures, and what it pays depends on their spacing, which no slack
expresses. So it keeps a path per departure, and a move prices these in real time.
"""

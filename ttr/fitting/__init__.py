"""Fitting the late share and the mean delay (`ttr.plan.delays`) to observed times.

`pairs` finds the arrivals and departures between which a passenger could change, and counts by how
much the arriving vehicle was later than the departing one. `estimate` fits the two values to those
counts, and `fit` does so for the network and each line. docs/observed-delays.md has the method.
"""

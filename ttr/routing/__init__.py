"""Routing passengers: their shortest paths under a timetable, and the figures that follow.

`graph` builds the graph that passengers travel on, in a folded and a rolled-out form. `folded`
routes on the first, to give the rounds their weights. `rolled_out` routes on the second, which
gives a timetable's exact score and its `journeys`. `trees` and `sweeps` compute the shortest paths
for that, and `starts` and `origin_wait` spread passengers over their departures. `connections` sums
up the changes for the reports.

If vehicles run late, `expected` takes the place of `rolled_out`. It lists what passengers can do in
`options`, finds their expected costs with `onward`, and follows them with `following`.
`change_costs` has the simpler estimate that the rounds use.

The classes in `ttr.objectives` are the main callers. The search has a router of its own.
"""

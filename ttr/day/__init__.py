"""Retiming an imported feed for its real day, by shifting groups of trips by whole minutes.

`link` ties a line plan to the feed that it came from. `rules` says which shifts are allowed, with
the help of `freedom`, `blocks`, `track` and `fleets`. `periodic` hands those rules to the periodic
solvers, and `repair` turns their timetable into allowed shifts. `fitting` then improves the shifts
with the annealer in `search`, which prices each move with `scoring`. Finally `outcome` writes the
feed, has `check` verify it, and reports the figures in `score`.

`scoring` takes the passengers from `demand`, and runs the compiled `scan` over the day's `steps`.
If the plan has `delays`, it runs `late_scan` over the `late_steps` instead.
"""

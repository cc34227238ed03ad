"""The search: simulated annealing on a population of timetables, with passengers routed as it goes.

The engine makes a `population.Search`, and asks it for a feasible timetable or for better ones.
From the top down, the modules are:

| modules | job |
|---|---|
| `population`, `schedule` | Share the budget among founders and children, and keep the best. |
| `breeding`, `backbone` | Make the timetables and networks from which children start. |
| `walker` | Carry out one cooling on one thread. |
| `anneal`, `styles` | Propose, price and accept moves, in compiled code. |
| `cluster`, `scan`, `fusion` | Make cluster moves, heat-bath moves and moves by minimum cut. |
| `constraints` | Penalise broken bounds and caps. |
| `passengers`, `router`, `pool` | Route the passengers, and keep a few paths for each pair. |
| `sampling`, `table`, `pricing` | Price a move on those paths, for a sample of the pairs. |
| `waiting`, `dispatch` | Route and price where the origin wait counts. |
| `delays` | Score and price where vehicles run late. |
| `graph`, `state` | Hold the network, the timetable and the move as arrays. |
| `tuning` | Hold the settings of all these parts. |

Three conventions hold in all of them:

- A `@kernel` is a compiled function that Python calls, and a `@helper` is one that only compiled
  code calls (`ttr.kernels.compiled`).
- A name such as `ARC` or `ROW` is the type of a numpy record, with the fields of one array element.
- A line such as `tally.work += 4 * count` adds an estimate of the running time of the code around
  it (`state.TALLY`). Its constants only decide how fast a budget is counted as spent, and how the
  search divides its time.
"""

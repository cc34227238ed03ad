"""The settings that steer the search, with one record for each part of it.

None of them affects whether a result is correct. They decide how good a timetable the search finds
within its budget, and changing one changes the timetables that a seed gives. `ttr.objectives`
imports this module on every start of the program, so it must not import numba.

The settings use these units:

- A *temperature* of 1 is the mean of flow times period over the used activities that are not
  rides. That makes one setting suit networks of any size and demand. A cost "in units of
  temperature" is a multiple of that mean, and one "in temperatures" is a multiple of the current
  temperature, so it falls as the search cools.
- *Work* is counted by the search itself, the same on every machine, in steps of a nanosecond or
  two. A *unit of budget* is a second, or `walker.WORK_PER_UNIT` steps under an effort.
- A *refresh* routes all passengers again and scores the timetable exactly (`Walker.refresh`).
- The *time grid* has the multiples of `Graph.step`, from which moves draw their shifts.

To *melt* a timetable is to anneal it so hot that its times are forgotten. *Perturbed* demand has
each pair's passengers multiplied by a random factor, which leads a cooling to other routes.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ObjectiveTuning:
    """The settings that differ between objectives. Each class in `ttr.objectives` has its own."""

    hot: float
    """The temperature at which a timetable is molten, and a cooling from nothing starts."""
    cold: float
    """The temperature at which a timetable is frozen, and an ordinary cooling ends."""
    finishing_depth: float
    """The last cooling of the best timetable ends at `hot` divided by this."""
    founding_share: float
    """The least share of the budget for founders. More gives variety, but fewer children."""
    founder_moves: float
    """Moves per line in a founder's cooling. Fewer moves give more founders, but worse ones."""
    least_difference: float
    """The share of the flow in which two members of the population must differ, from 0 to 1.
    Larger values keep more variety, and smaller ones refine the best timetable further."""
    demand_noise: float
    """The standard deviation of the logarithm of perturbed demand. 0 never perturbs it."""
    pulls: tuple[float, ...]
    """The pulls that cluster moves try, in temperatures. A neighbour joins a cluster if
    leaving it behind would raise the weighted slack by about this much."""
    scan_weight: float
    """The work for heat-bath moves of a cluster, where all other cluster moves together get 1."""
    line_weight: float
    """The work for heat-bath moves that re-time a whole line, on the same scale."""
    line_length_power: float
    """`line_weight` is multiplied by the mean number of nodes per line to this power. Long lines
    gain more from being re-timed, and short ones from moving together."""
    dear_move_power: float
    """A style of move gets more work in proportion to its work per move, to this power."""
    finishing_share: float = 0.05
    """The share of the budget for the last cooling of the best timetable. Larger values settle
    the light activities better, but leave less time for children."""
    finishing_checking_share: float = 0
    """The share of that last cooling for checked moves (`delays/checking.py`). They only pay
    where annealing prices its moves roughly."""
    checking_share: float = 0
    """The same for the cooling of a founder or a child."""


@dataclass(frozen=True, kw_only=True)
class MoveTuning:
    """Which moves are proposed, and how often (`styles.py`, `cluster.py`, `scan.py`)."""

    tighten_weight: float = 0.55
    """The weight of cluster moves whose shift puts an activity at one of its bounds. These are
    accepted most often."""
    nudge_weight: float = 0.3
    """The weight of cluster moves that shift by a few steps of the time grid."""
    jump_weight: float = 0.15
    """The weight of cluster moves with a random shift. Nudges and jumps reach timetables that no
    single activity points to."""
    rigid_weight: float = 0.5
    """The weight of cluster moves in which rides keep their duration, so whole lines move."""
    plain_weight: float = 0.25
    """The weight of cluster moves that treat a ride like any other activity."""
    elastic_weight: float = 0.25
    """The weight of cluster moves in which rides absorb a part of the shift. Plain and elastic
    moves fine-tune the times within a line."""
    longest_nudge: int = 3
    """The most steps of the time grid by which a nudge shifts."""
    long_way_odds: int = 4
    """One cluster move in this many shifts the long way round its first node's period: by -50
    and not by 10, if the period is 60. That differs for a neighbour with a longer period."""
    pull_spread: float = 3
    """Each move multiplies its style's pull by a random factor between 1 and 1 plus this. Larger
    values give clusters of more varied sizes."""
    work_per_turn: int = 100_000
    """The work in which every style of move has one turn. Smaller values mix the styles more
    evenly, but spend more time visiting styles that have no work to spend."""
    remembered_moves: int = 100
    """The number of past moves that a style's mean work per move is worth at each rebalancing.
    Smaller values follow changes in that work sooner."""
    most_scanned_shifts: int = 1024
    """The most shifts that a heat-bath move prices. Longer periods are left to cluster moves,
    whose work does not grow with the period."""
    off_grid_share: float = 0.05
    """The share of the bounds that may lie off the time grid. Larger values allow a coarser grid
    with fewer shifts to try, but leave more slack that no move can use."""


@dataclass(frozen=True, kw_only=True)
class CoolingTuning:
    """How one worker carries out a cooling (`walker.py`, `anneal.py`, `fusion.py`)."""

    stiffness: float = 5.0
    """A move that lengthens a ride is judged at the temperature divided by this. Larger values
    keep rides short, so narrow optima stay within reach, but rides give way less readily."""
    most_allowance: float = 10
    """The largest predicted rise in cost, in temperatures, that a heat-bath move is excused when
    it is accepted or rejected. Larger values accept more of the bad draws."""
    z_score: float = 0.7
    """The standard errors by which a sample of pairs must show a move to be too dear. Smaller
    values reject bad moves sooner, but lose more good ones."""
    quench_share: float = 0.03
    """The last share of a cooling, which accepts only improvements. Larger values reach a local
    optimum more surely, but leave less time for annealing."""
    quench_factor: float = 1e-4
    """The temperature is multiplied by this during that last share."""
    longest_call: float = 2e7
    """The most work between two looks at the budget. Smaller values stop more promptly, but spend
    more time in Python."""
    shortest_call: float = 5e5
    """The least work between two temperature updates. Smaller values cool more smoothly, but spend
    more time in Python."""
    most_refreshes: int = 100
    """The most refreshes in one cooling. More keep the paths closer to the timetable, but leave
    less time for moves."""
    least_work_between_refreshes: float = 3e6
    """The least work on moves between two refreshes, however cheap a refresh is."""
    work_per_refresh: float = 3
    """The least work on moves between two refreshes, as a multiple of a refresh's own work. Larger
    values leave more time for moves, but let the paths grow stale."""
    work_per_batch: int = 3
    """The work on moves with one batch, as a multiple of the work of drawing it. Larger values
    leave more time for moves, but fit the timetable to the chance of one sample."""
    batch_power: float = 0.75
    """A batch's threshold is proportional to the temperature to this power. Larger values price
    the end of a cooling more exactly, but make its moves dearer."""
    perturbed_share: float = 0.6
    """The share of a cooling with perturbed demand that is spent before the true demand returns."""
    true_demand_from: float = 0.06
    """The temperature at which the true demand returns. Larger values leave more time to adapt to
    it, but may melt the routes that the perturbed demand has found."""
    descent_passes: int = 2
    """The most passes of minimum cuts at the end of a cooling. More collect the last small gains,
    but take time from other coolings."""
    pace_moves: int = 2000
    """The number of moves that is enough to measure the work per move."""


@dataclass(frozen=True, kw_only=True)
class PenaltyTuning:
    """The prices of broken bounds and caps (`constraints.py`).

    A *lenient* cooling lowers some penalties while it is hot, and a *loose* one lowers more of
    them, and further (`constraints.Rigour`).
    """

    full: float = 1500
    """The penalty for a broken bound, or for each period by which a cap is exceeded, in units of
    temperature. Larger values keep timetables feasible, but make it harder to get from one
    feasible timetable to another."""
    growth: float = 1.3
    """The factor by which a penalty grows at each refresh that finds its rule broken. Larger
    values repair sooner, but less gently."""
    most_growth: float = 1000
    """The largest factor by which a penalty can grow in all."""
    relief: float = 1000
    """While a lenient cooling is hot, the penalties of headways and caps are divided by this, so
    that trains can pass each other and vehicles can go to other lines."""
    relief_until: float = 1.5
    """The temperature below which the lowered penalties rise again, in inverse proportion to it.
    Smaller values leave the freedom for longer, but the repair comes later."""
    loose_share: float = 0.05
    """A loose cooling starts with this share of the lenient penalty. Smaller values let trains
    change their order more easily, but more coolings end infeasible."""
    loose_power: float = 1.5
    """In a loose cooling the penalties rise with this power of the fall in temperature. Larger
    values repair sooner."""
    cap_prices: tuple[float, float] = (0.3, 100)
    """The range, in temperatures, from which heat-bath moves draw their price for a cap that is
    just met. At a low price, they propose what the cap forbids. At a high price, they only propose
    to leave it more room."""


@dataclass(frozen=True, kw_only=True)
class PathTuning:
    """How paths are found for the passengers, and how long they are kept (`passengers.py`)."""

    noisy_routings: int = 3
    """The routings on random slacks in each refresh. More find more paths to switch to, but take
    longer."""
    noisy_handicap: int = 3
    """A path found on random slacks counts as this many refreshes old, so that it displaces no
    path that is in use."""
    memory: int = 30
    """The refreshes for which a path that nobody takes is still priced. More give passengers more
    choice, but make moves dearer."""
    traced_per_batch: float = 24
    """A refresh traces paths for a sample whose threshold is a batch's divided by this. Larger
    values give more variety among the batches, but make a refresh dearer."""
    noisy_per_batch: float = 2
    """The routings on random slacks trace paths for a sample whose threshold is a batch's divided
    by this. Larger values find other paths for light pairs too, but make a refresh dearer."""
    tier_growth: float = 4
    """Each tier of a batch makes the sample priced so far this many times as large. Smaller values
    reject a bad move sooner, but each tier takes another pass over the move's activities."""
    fewest_to_reject: int = 10
    """A sample must hold this many pairs that a move affects before it may reject the move. With
    fewer, its standard error is unreliable."""
    paths_with_wait: int = 20
    """The paths that a pair keeps where the origin wait counts: one from each departure in use,
    and some to switch to. More take more memory, and make moves dearer."""


@dataclass(frozen=True, kw_only=True)
class DelayTuning:
    """How the risk of missing a change is priced, where vehicles run late (`delays/`)."""

    first_loss: float = 1.0
    """What a missed change is taken to lose before that is measured, in periods of the departing
    line."""
    memory: float = 0.7
    """The share of its weight that a measurement of the losses keeps at each refresh. Larger values
    give steadier losses, which follow the timetable more slowly."""
    usual_weight: float = 0.002
    """A change's measured loss is mixed with the usual loss, which counts for this share of a
    typical change's passengers. Larger values trust the measurement on a light change less."""
    tight_excess: float = 0.15
    """A change counts as tight if it costs at most this many mean delays more than at its ideal
    slack. Larger values give a larger backbone."""
    steps_per_mean: float = 5
    """The time grid has at least this many steps in a mean delay, if the time unit allows it. More
    find a better slack for each change, but give more shifts to try."""
    ticks_per_mean: float = 256
    """The risks of paths are rounded to about this fraction of a mean delay."""
    proposing_temperatures: tuple[float, float] = (0.03, 1.5)
    """The first and the highest temperature at which checked moves are proposed (`checking.py`)."""
    warming: float = 1.05
    """The factor by which that temperature rises when a move comes up again, and falls when one is
    new. Larger values adapt sooner, but less steadily."""
    largest_rate: float = 100
    """A mean delay below 1 divided by this, in time units, is priced as if it were that long."""


@dataclass(frozen=True, kw_only=True)
class BatchTuning:
    """The sizes of the samples of pairs on which moves are priced (`sampling.py`)."""

    threshold: float
    """The passengers that a light pair of a batch stands for at a temperature of 1, as a multiple
    of the used changes' mean flow. Larger values make moves cheaper, but their prices noisier."""
    smallest_batch: int
    """The least number of pairs in a batch. With fewer, a move is hardly cheaper, and only the
    noise grows."""
    smallest_tier: int
    """The least number of pairs in the first tier of a batch. Smaller values reject a move
    sooner, but more often wrongly."""


@dataclass(frozen=True, kw_only=True)
class ScheduleTuning:
    """How many founders and children a budget is divided among (`schedule.py`)."""

    child_moves: float = 110
    """The least moves per line in a child's cooling. Fewer give more children, of which fewer
    surpass their parents."""
    child_refreshes: float = 8
    """A child gets at least the work of this many refreshes, or it would do nothing but route."""
    founder_refreshes: float = 24
    """A founder gets at least the work of this many refreshes."""
    shortest_cooling: float = 0.06
    """The least units of budget for a cooling. Smaller values give more coolings, but spend more
    time in Python."""
    coolings_for_breeding: float = 1.5
    """Children are bred only if a worker has time for more than this many founders' coolings."""
    wanted_founders: float = 2
    """The founders' share of the budget is raised until each worker has time for this many."""
    most_founding_share: float = 0.7
    """The founders' share is never raised above this, so that time remains for children."""
    founder_power: float = 0.8
    """The number of founders grows with this power of their budget. Smaller values give fewer
    founders, and cool each one for longer."""
    children_per_founder: int = 25
    """The most children per founder, which is about as many as a population can use before it has
    converged. Any further time makes each child's cooling longer."""
    largest_population: int = 100
    """The most members of the population. More keep their variety for longer, but each child has
    to be compared with all of them."""
    generation: float = 0.4
    """The units of budget for which workers go on alone between two updates of the population.
    Larger values mean less waiting for each other, but older parents."""
    refreshes_per_stage: float = 12
    """A cooling that the workers share has one stage for the work of this many refreshes."""
    stages: tuple[int, int] = (2, 12)
    """The least and the most stages of a shared cooling. With more, the workers follow the best
    of them more closely."""
    founders_for_full_spread: int = 10
    """Founders start up to sqrt(n) times colder than `ObjectiveTuning.hot`, where n is their
    number per worker, but no more than this. Larger values make founders differ more."""
    unperturbed_members: int = 24
    """A population larger than this would hold many similar timetables. So with n members, a
    founder or a child of one parent gets perturbed demand with the chance 1 - this / n."""
    least_cooling_ratio: float = 5
    """A founder or a child ends at least this many times colder than it starts."""
    finishing_start: float = 60
    """The last cooling of the best timetable starts at `ObjectiveTuning.hot` divided by this.
    Smaller values undo more of that timetable."""


@dataclass(frozen=True, kw_only=True)
class OperatorTuning:
    """The settings of one way to make a child."""

    chance: float
    """The share of the children that are made in this way."""
    start: tuple[float, float]
    """The range of the child's first temperature, as a share of `ObjectiveTuning.hot`. A hotter
    start forgets more of the parents, both what is bad and what is good."""


@dataclass(frozen=True, kw_only=True)
class BreedingTuning:
    """How children are made (`schedule.py`, `breeding.py`, `backbone.py`).

    The two ways that combine two parents gain most. The two that mutate one parent bring in what
    no member of the population has.
    """

    backbone: OperatorTuning = OperatorTuning(chance=0.55, start=(0.1, 1.0))
    """Cooling with the backbone of two parents held fixed."""
    graft: OperatorTuning = OperatorTuning(chance=0.25, start=(0.015, 0.15))
    """Giving a region of one parent the times of another."""
    reheat: OperatorTuning = OperatorTuning(chance=0.1, start=(0.03, 0.4))
    """Warming up one parent as a whole."""
    melt_region: OperatorTuning = OperatorTuning(chance=0.1, start=(0.2, 1.0))
    """Heating one region of one parent."""
    children_for_full_range: int = 200
    """With fewer children per worker than this, only the colder part of each range of first
    temperatures is used, in proportion, because a hot start is more often wasted."""
    least_range_share: float = 0.4
    """The least part of each such range that is used, on a logarithmic scale."""
    heavy_share: float = 0.5
    """A change without slack joins the backbone only if its flow times its period exceeds this, in
    units of temperature. Smaller values give a larger backbone, which is quicker to cool but has
    less to gain."""
    backbone_share: float = 0.65
    """The share of a backbone child's budget with the backbone fixed. Larger values favour large
    changes over refining them."""
    refining_start: float = 0.05
    """The temperature at which the backbone is freed again, as a share of `ObjectiveTuning.hot`.
    Larger values mend more of what the backbone forced, but undo more of the rest."""
    graft_sizes: tuple[float, float] = (0.1, 0.5)
    """The range of the share of all lines that a graft takes from the second parent."""
    graft_regions: int = 4
    """The regions that are tried for a graft, of which the best is cooled. More give a better fit,
    but spend more time in Python."""
    graft_shifts: int = 240
    """The most shifts that are tried for each of these regions. More give a better fit, but spend
    more time in Python."""
    melt_sizes: tuple[float, float] = (0.05, 0.6)
    """The range of the share of all lines in a melted region."""
    smallest_melt: int = 5
    """The least lines in a melted region. Fewer would be held in place by their neighbours."""


@dataclass(frozen=True, kw_only=True)
class PopulationTuning:
    """The course of the search as a whole (`population.py`)."""

    repair_attempt: float = 0.1
    """The units of budget for each attempt to find a feasible timetable. Smaller values notice a
    success sooner, but spend more time in Python."""
    pilot_share: float = 0.02
    """The share of the budget for a pilot cooling, which shows whether the bounds are hard to
    keep. A third as much again measures the pace. Larger values judge both more reliably, but take
    time from the search."""
    longest_pilot: float = 0.3
    """The most units of budget for the pilot cooling."""
    polishing_share: float = 0.25
    """The share of the budget for improving a good start before any founder is cooled. That gain
    is sure, but the founders might find a larger one."""
    polishing_start: float = 8
    """Polishing starts at `ObjectiveTuning.hot` divided by this. Larger values keep more of the
    start."""
    last_members: int = 3
    """The population shrinks to this many members, so that the last children come from the best
    timetables and still have different parents."""
    alike_slack: float = 0.1
    """Two timetables differ on an activity if its slacks differ by more than this share of its
    period. Smaller values mistake fine-tuning for variety, and larger ones overlook a missed
    change."""


MOVES = MoveTuning()
COOLING = CoolingTuning()
PENALTIES = PenaltyTuning()
PATHS = PathTuning()
DELAYS = DelayTuning()
BATCHES = BatchTuning(threshold=3, smallest_batch=1000, smallest_tier=100)
BATCHES_WITH_WAIT = BatchTuning(threshold=12, smallest_batch=250, smallest_tier=40)
"""A pair is dearer to price where the origin wait counts, so the samples are smaller."""
SCHEDULE = ScheduleTuning()
BREEDING = BreedingTuning()
POPULATION = PopulationTuning()

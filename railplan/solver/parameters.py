"""The numbers that steer the solver. docs/method.md explains the words.

None of them changes what is proved: a poor value costs time or leaves a wider gap. Money is given as a share of the
case's typical amount (its mean rate). A temperature τ is given by its coldness, which is the typical amount over τ.
A reach (the most reduced cost that an arc of the working set may have) and a box (how far a price may move) are in τ.
"""

from dataclasses import dataclass


@dataclass(kw_only=True)
class Parameters:
    # What the solver aims at, and when it stops. Work is counted as in work.py.
    finest_gap: float = 1e-5  # the search and the dives aim no finer, and leave the rest to HiGHS
    loose_gap: float = 1e-3  # a dive's prices are tuned at least as for this gap, and a bound with groups no finer
    least_stake: float = 0.25  # of the rates and tariffs: stands in for a bound near 0 when a gap is turned into money
    bound_error: float = 0.2  # in gaps asked for: the error left in the bound by the search, squared by an improver
    search_time: float = 0.5  # the share of the time left that a search may take
    budget: float = 15  # of work, after which no improver starts; closing the excess gap earns it all back
    group_budget: float = 4
    least_gain: float = 0.05  # an improver that closes less of the excess gap has failed
    patience: int = 6  # failures since the last gain, after which an improver rests

    # The search's temperatures.
    opening_margin: float = 0.25  # money: what the first guess of prices leaves a load of average length
    opening_coldness: float = 40
    farthest_price: float = 64  # in τ: a penalty or bonus larger than this makes the start warmer
    warm_coldness: float = 100  # at which prices move easily: for choosing the days of groups, and to start an outlook
    working_coldness: float = 250  # no search ends warmer, and one from known prices starts here
    coldest: float = 2.0**22
    cooling: float = 2.5  # τ is divided by this from one level to the next
    most_reheats: int = 4
    farthest_ahead: float = 3.0  # in τ: the most by which a price is extrapolated to the next level

    # Its rounds at one temperature.
    least_reach: float = 25
    most_reach: float = 60  # between the two, the reach is `lane_reach` in money
    box: float = 0.7  # of the reach
    widest_box: float = 100  # for a price that keeps going one way; a wider one could overflow the exponentials
    leak: float = 0.25  # τ a wagon: a set leaks if wagons would gain more than this by leaving it
    widening: float = 1.5  # of the reach, after a round that leaked
    steps: int = 200  # of the L-BFGS in a round, at most
    most_rounds: int = 30
    idle_rounds: int = 4  # a level is given up after this many rounds in a row without progress
    warm_miss: float = 0.25  # the share of the busy wagons by which flows may miss limits at the opening coldness
    cold_miss: float = 0.01  # it falls in step with τ, down to this
    exact_coldness: float = 8  # warmer than this, not one wagon may be missed, since it can be worth a huge penalty
    loads_a_wagon: float = 4  # the busy wagons are at most the loads asked for over this
    thin_miss: float = 4.0  # in allowed misses: what a settled level may miss on prices that are free to move
    strict_care: float = 20  # a second search may miss this many times fewer wagons
    rough_care: float = 0.4  # and that of a large outlook more

    # The list of lanes, and the working set.
    lanes_a_station: int = 8  # that a scan of all pairs lists out of each station, and into it
    warm_lanes: int = 3  # the same up to the warm coldness, when nearly all are in reach
    lane_reach: float = 0.05  # money: how far beyond the reach a listed lane may be
    in_use: float = 0.1  # wagons: a lane with more soft flow on some day stays on the list
    searched_use: float = 0.25  # a limit with no price joins the search once this share of it is used

    # A dive.
    dive_tau: float = 0.5  # τ as a share of the gap, in money, that each wagon may lose
    dive_miss: float = 0.5  # the tolerance: the share of the loadings left that flows may miss, in gaps asked for
    least_tolerance: float = 0.1  # wagons
    small_set: int = 5000  # arcs: a smaller working set is widened towards this size
    days_a_scan: int = 6  # of all pairs of stations
    round_work: float = 6e5  # arcs times steps of the L-BFGS in a round
    fewest_steps: int = 25  # in a round, whatever the work
    dive_rounds: int = 10  # before wagons are fixed, at most
    dive_warming: float = 8  # τ doubles on a day when those are not enough, up to this many times its first value
    missed_tolerances: float = 25  # a set is tuned again while all prices together miss more
    two_batch_arcs: int = 40_000  # on a set up to this size, a day is fixed in two batches with tuning between them
    first_batch: float = 0.6  # the share of the wagons in doubt that the first batch fixes
    dear_price: float = 0.05  # money: a limit with a higher price is filled before other wagons are rounded
    nearly_due: float = 0.2  # wagons: a soft use this close under a whole number is filled to that number
    dive_starts: tuple[float, ...] = (0, 0.5, 0, 0.25, 0.75)  # in turn: the share of the best plan's days that is kept
    jitter: float = 0.15  # wagons: the standard deviation of the noise in the rounding of a further dive

    # Least groups, for certain times.
    group_steps: tuple[float, ...] = (0.25, 0.5, 0.75, 1)  # the shares of a group to which the days are thinned in turn
    group_rounds: int = 4  # of the search after each step, at most
    group_penalty: float = 0.6  # money for each wagon short of a group
    group_moves: int = 2  # how often a group that stays short is put off to a later day

    # HiGHS.
    tiny_arcs: int = 1500  # a model up to this size goes to HiGHS whole
    tie_arcs: int = 1500  # ties are settled exactly among at most this many arcs
    ending_days: int = 7  # of the first ending
    ending_reach: float = 0.03  # money: the most reduced cost of an arc in an ending's first LP
    lp_arcs: int = 20_000  # the most in an ending's LP
    pricing_rounds: int = 6  # that add columns to it, unless a gap of 0 is asked for
    fractions: int = 300  # the most values of its answer that are not whole, for a MIP to be tried
    mip_arcs: int = 4000  # the most unused arcs in that MIP, and the most rival arcs
    mip_nodes: int = 200  # of the search tree on rival arcs
    alike_cost: float = 10  # in τ: a dive may take either of two empty runs whose costs differ by less
    alike_km: float = 100  # if their lengths differ by more than this, the empty runs are rerouted even within the gap
    reroute_reach: float = 0.003  # money: the most reduced cost of an empty run that rerouting considers

    # Delays.
    expected_steps: int = 30  # of the L-BFGS in a round, since each costs about ten of those for certain times
    expected_care: float = 5  # its flows may miss this many times fewer wagons, unless the case is large
    spare_lanes: int = 2  # out of and into each station, whatever they would carry
    far_off: float = 40  # in tolerances: flows that still miss so much at the end of a level are warmed up
    lopsided: float = 4  # a volume whose use is off by this factor has its price moved by itself, before the search
    tariff_share: float = 1 / 16  # τ is at most this of a cheap empty run
    small_nodes: int = 2000  # a network up to this size has flows of the next coldness, and a careful outlook
    small_coldness: float = 4000
    haste: float = 3  # in τ: what a wagon must gain by standing today
    ordered_days: int = 5  # the most whose orders come from the flows
    outlook_gap: float = 5e-3  # tomorrow's news will change the outlook by more than this
    large_arcs: int = 50_000  # listed; with more, the outlook is made roughly, and the proof is that of the flows
    queue_cost: float = 0.07  # money for a wagon's day in a queue
    queue_steps: int = 3  # in which it is charged
    queue_spread: float = 0.6  # the standard deviation of a day's arrivals, over the root of their number
    queue_floor: float = 0.15  # of a group: the fewest wagons among which a day's queue is shared

    # The price of a load, by solving again.
    same_price: float = 1e-3  # money: prices that differ by less are as good as each other
    priced_fleet: int = 100  # wagons; in a larger fleet with no groups, whole wagons hardly change a price
    priced_arcs: int = 600  # of least reduced cost, that its MIP has beside those in use
    priced_loss: float = 0.03  # money; if whole wagons lose more against the LP, the MIP is tried again with more arcs
    priced_arcs_again: int = 3000
    priced_nodes: int = 20  # of that MIP's search tree

    # Mending a plan.
    mending_share: float = 0.1  # it aims at this share of what the old orders leave unearned, or the gap asked for
    widest_mending_gap: float = 2e-3
    patched_wagons: int = 20  # a plan that lacks no more than so many wagons earn is first patched, without a solve
    patched_fleet: int = 1000  # unless it has fewer wagons than this, when one matters more than the gap


PARAMETERS = Parameters()

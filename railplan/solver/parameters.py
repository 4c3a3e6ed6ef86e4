"""Every number that steers the solver for certain times. docs/method.md explains the words.

None of them changes what is proved: a poor value costs time or leaves a wider gap. Money is given as a share of the
case's typical amount (its mean rate). A temperature τ is given by its coldness, which is the typical amount over τ.
A reach (the most reduced cost that an arc of the working set may have) and a box (how far a price may move) are in τ.
"""

# ruff: noqa: RUF009 (the defaults are named tuples, which cannot change)

import sys
from dataclasses import dataclass, replace
from typing import NamedTuple


class Span(NamedTuple):
    least: float
    most: float


class EndingSize(NamedTuple):
    """How much HiGHS may be asked to do for the last days of a plan."""

    arcs: int  # the most columns of the LP
    fractions: int  # the most values of its answer that are not whole, for a MIP to be tried
    pricing_rounds: int  # of column generation


@dataclass(frozen=True, kw_only=True)
class Parameters:
    # What the solver aims at.
    finest_gap: float = 1e-5  # the search and the dives aim no finer, and leave the rest to HiGHS
    loose_gap: float = 1e-3  # however wide the gap asked for, prices are tuned as for this one
    least_stake: float = 0.25  # of the rates and tariffs: stands in for a bound near 0 when a gap is turned into money
    first_bound_error: float = 2.0  # in gaps asked for: the error left in the bound when the first dive starts
    bound_error: float = 0.35  # the same when the search ends
    last_bound_error: float = 0.05  # and when the first dive has missed the gap

    # The working set, in the search and in a dive.
    lanes_a_station: int = 8  # that a scan of all pairs lists out of each station, and into it
    lane_reach: float = 1.5  # in reaches: the most reduced cost of a lane that is listed
    least_lane_reach: float = 0.05  # and at least this much money, since one list serves several rounds
    searched_use: float = 0.25  # a limit with no price joins the search once this share of it is used
    widest_box: float = 100.0  # a wider one could overflow the exponentials
    stride_growth: float = 2.0  # a price may go on by this many times its last move
    leak: float = 0.25  # τ a wagon: a set leaks if wagons would gain more than this by leaving it
    remembered_steps: int = 8  # of the L-BFGS
    a_wagon: float = 0.5  # a miss of this much soft flow counts as a whole wagon

    # The search's temperatures.
    opening_margin: float = 0.25  # what the first guess of prices leaves a load of average length
    opening_coldness: float = 40  # the first temperature, unless one of the next two asks for a warmer one
    penalty_in_tau: float = 64  # the largest penalty is at most this many first temperatures
    rate_in_tau: float = 256  # and so is the largest rate
    known_prices_coldness: float = 256  # the first temperature when the search starts from an earlier plan's prices
    proving_coldness: float = 128  # the search never ends warmer than this
    coldest: float = 2.0**22  # nor colder than this
    cooling: float = 2.5  # τ is divided by this from one level to the next
    farthest_ahead: float = 3.0  # in τ: the most by which a price is extrapolated to the next level
    reheating: float = 4.0  # τ is multiplied by this after a level that did not settle
    most_reheats: int = 4
    search_time: float = 0.5  # the share of the time left that a search may take

    # The search's rounds at one temperature.
    reach: Span = Span(25, 60)  # from the opening coldness to the coldest
    reach_growth: float = 0.15  # the power of the coldness by which the reach grows
    box_share: float = 0.7  # of the reach
    widening: float = 1.5  # of the reach, after a round that leaked
    narrowing: float = 1.2  # of a widened reach, after a level that did not
    most_widening: float = 100
    warm_lanes: int = 3  # in place of `lanes_a_station` while warmer than `proving_coldness`, when all are in reach
    search_in_use: float = 0.3  # wagons: a lane with more soft flow on some day stays on the list
    search_steps: Span = Span(60, 200)  # of the L-BFGS in a round, at most, from the opening coldness to the coldest
    step_growth: float = 0.35  # the power of the coldness by which they grow
    most_rounds: int = 30
    idle_rounds: int = 4  # a level is given up after this many rounds in a row without progress
    progress: float = 0.9  # a round makes progress if it cuts the fewest wagons missed so far to this share
    allowed_miss: Span = Span(0.01, 0.25)  # the share of the busy wagons by which flows may miss limits, cold to warm
    strict_miss: Span = Span(0.0005, 0.01)  # the same in a second search, when the first has left prices on their way
    miss_decay: float = 1.1  # the power of the coldness by which that share falls
    miss_in_error: float = 0.03  # and they may always miss this share of the bound's error, counted in τ
    exact_coldness: float = 8  # warmer than this, not one wagon may be missed, since it can be worth a huge penalty
    loads_a_wagon: float = 4  # the busy wagons are at most the loads asked for over this
    tuned_miss: float = 0.5  # in allowed misses: where the L-BFGS stops
    thin_miss: float = 4.0  # in allowed misses: what a settled level may miss on prices that are free to move
    travelling_miss: float = 0.25  # and on prices that are still on their way

    # A dive.
    dive_tau: float = 0.8  # τ as a share of the gap, in money, that each wagon may lose
    dive_coldness: Span = Span(300, 200_000)
    dive_miss: float = 0.5  # the tolerance: the share of the loadings left that flows may miss, in gaps asked for
    least_tolerance: float = 0.05  # wagons
    dive_reach: Span = Span(10, 60)
    coldness_a_reach: float = 20  # between those, the reach is the coldness over this
    widest_dive_reach: float = 300  # for a small set
    small_set: int = 5000  # arcs: a smaller working set is widened towards this size
    dive_box_share: float = 0.5  # of the reach
    dive_lane_reach: float = 0.05  # money added to the reach of a scan, since its lanes serve for days
    days_a_scan: int = 6  # of all pairs of stations
    dive_in_use: float = 1e-3  # wagons: a lane with more soft flow on some day stays on the list
    round_work: float = 6e5  # arcs times steps of the L-BFGS in a round
    dive_steps: Span = Span(15, 250)  # in a round, whatever the work
    dive_rounds: int = 10  # before wagons are fixed, at most
    easy_rounds: int = 4  # that a tuning may need without strain
    strained_rounds: int = 15  # once the last tuning's and earlier ones' excess add up to this, the dive goes on warmer
    dive_warming: float = 2  # τ is then multiplied by this
    most_dive_warming: float = 8  # and by no more than this in all
    stuck_wagons: float = 0.2  # a new set is chosen once prices at the edge of their box miss this many wagons
    stuck_tolerances: float = 1  # and this many tolerances more
    missed_tolerances: float = 25  # the same set is tuned again while all prices together miss more
    two_batch_arcs: int = 40_000  # on a set up to this size, a day is fixed in two batches with tuning between them
    first_batch: float = 0.6  # the share of the wagons in doubt that the first batch fixes
    dear_price: float = 0.05  # money: a limit with a higher price is filled before other wagons are rounded
    nearly_due: float = 0.2  # wagons: a soft use this close under a whole number is filled to that number
    on_time: float = 0.9  # a dive is late with less than this share of the time that its days left are due
    hurried_cooling: float = 2.5  # a search that was cut short is followed by a dive this many times colder
    late_steps: int = 20  # in a round of a late dive

    # Further dives.
    near_miss: float = 4  # in gaps asked for: beyond this, wide endings come before them
    near_dives: Span = Span(2, 4)  # the most that a miss within that gets, on a large case and on a small one
    dive_starts: tuple[float, ...] = (0.5, 0.0, 0.25, 0.0)  # in turn, as shares of the horizon
    finer: float = 2  # they have this many times the effort, and a tolerance and every other τ this many times smaller
    jitter: float = 0.15  # wagons: the standard deviation of the noise in their rounding
    least_gain: float = 0.05  # a dive that closes less of the gap has failed
    patience: Span = Span(2, 5)  # the failures in a row after which diving stops
    patient_arcs: int = 100_000  # between those, this over the number of listed arcs; no larger case is small

    # Least groups.
    group_gap: float = 1e-3  # the bound ignores groups, so it is not refined beyond this
    group_coldness: float = 256  # at which the days of loading are chosen
    group_steps: tuple[float, ...] = (0.25, 0.5, 1)  # the shares of a group to which the days are thinned in turn
    group_offsets: Span = Span(0.2, 0.8)  # of a group: where a further attempt draws the first day of a request
    trial_penalty: float = 0.6  # money for each wagon short of a group, while its day can still change
    group_moves: int = 2  # how often a group that stays short is put off to a later day
    group_penalty: float = 2.0  # money for each wagon short, once the days are chosen
    group_dive_coldness: float = 1024
    group_dive_miss: float = 1e-4  # the share of the loadings left that flows may miss
    group_effort: float = 2  # of a dive, since one wagon short can cost a whole group
    near_arcs: int = 12_000  # the arcs of least reduced cost on which a MIP tries other days
    near_nodes: int = 1  # of its search tree
    near_shrink: float = 0.6  # the reach is multiplied by this until the arcs are few enough
    least_near_reach: float = 1e-4  # money

    # HiGHS.
    tiny_arcs: int = 1500  # a model up to this size goes to HiGHS whole
    first_ending_days: int = 7
    ending_growth: float = 1.5  # from one ending's days to the next
    ending_reach: float = 0.03  # money: the most reduced cost of an arc in an ending's first LP
    ending_nodes: int = 1  # of the search tree of its MIP
    unused_mip_arcs: int = 3000  # that MIP has the arcs in use, and this many others of least reduced cost
    used_mip_arcs: int = 12_000  # and is not tried with more in use than this
    quick_ending: EndingSize = EndingSize(15_000, 100, 0)  # after every dive
    wide_ending: EndingSize = EndingSize(60_000, 100, 6)  # once, after a wide miss
    hard_ending: EndingSize = EndingSize(30_000, 300, 6)  # once further dives have stopped gaining
    small_lp: EndingSize = EndingSize(7000, sys.maxsize, 20)  # the LP of the whole horizon, for its dual prices
    large_lp: EndingSize = EndingSize(15_000, sys.maxsize, 6)  # the same, but only after the further dives
    first_price_arcs: float = 0.85  # the share of those arcs that it starts with
    price_gain: float = 0.1  # of the gap: that LP is left once its value is this near the bound
    rival_arcs: int = 4000  # a MIP searches all the arcs that a better plan could use, if there are no more than this
    rival_nodes: int = 200  # of its search tree
    exhaustive_nodes: int = 100_000  # the same for a tiny model, or when a gap of 0 is asked for
    mip_gap_share: float = 0.1  # of the gap asked for: where a MIP stops
    tie_arcs: int = 1500  # ties are settled exactly among at most this many arcs
    highs_unit: float = 1e-3  # money is handed to HiGHS in this unit, which sets its tolerances
    alike_cost: float = 10  # in τ: a dive may take either of two empty runs whose costs differ by less
    alike_km: float = 100  # if their lengths differ by more than this, the empty runs are rerouted even within the gap
    reroute_reach: float = 0.003  # money: the most reduced cost of an empty run that rerouting considers
    km_cost: float = 1e-9  # money for an empty kilometre there, to break ties
    km_a_day: float = 300.0  # of an empty run whose distance is not given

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
    patched_wagons: float = 20  # a plan that lacks no more than so many wagons earn is first patched, without a solve
    patched_fleet: int = 1000  # unless it has fewer wagons than this, when one matters more than the gap
    spare_wagons: int = 8  # the most that a patch finds new work for

    def for_groups(self) -> "Parameters":
        """Choosing and filling groups shuts limits all the time, so no working set lasts, and narrow ones do better."""
        return replace(
            self,
            reach=Span(15, 15),
            box_share=0.27,
            search_steps=Span(200, 200),
            search_in_use=self.dive_in_use,
            allowed_miss=Span(0.007, 0.007),
            thin_miss=3,
            dive_reach=Span(10, 34),
            dive_box_share=0.25,
            round_work=1.5e6,
            dive_steps=Span(35, 200),
            dive_rounds=4,
            stuck_tolerances=2,
            two_batch_arcs=10_000,
        )


PARAMETERS = Parameters()

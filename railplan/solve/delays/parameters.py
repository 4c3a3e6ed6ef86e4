"""Every tuning constant of planning under delays. `benchmarks/daily.py` shows what a change to them earns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """A coldness is the typical rate over the temperature τ. A step is one backward and one forward pass."""

    # Chance smooths the problem already, so orders earn no more from flows that are colder than this.
    coldness: float = 256
    # τ is also at most this share of a cheap empty run's cost, or wagons would make such runs for nothing.
    share_of_tariff: float = 1 / 16
    coldest: float = 2**18
    cooling: float = 4  # from one temperature to the next
    opening_coldness: float = 4
    opening_margin: float = 0.4  # of the typical rate: what a load leaves a wagon at the opening prices
    morning_coldness: float = 32  # where a search from yesterday's prices begins
    opening_steps: int = 30  # in one round of a search from nothing
    morning_steps: int = 15
    most_rounds: int = 6  # at one temperature; each chooses the lanes anew
    missed_share: float = 0.01  # of the wagons that count against limits: flows that miss them by less have settled
    stride: float = 48  # in τ: the most that a price moves in a round, beyond which the lanes are out of date
    # Polishing the proof stops when a colder temperature gains less than this many times the gap asked for.
    polish_gain: float = 20
    small_nodes: int = 2000  # up to this size, the proof and the outlook are cheap enough to make as good as asked

    fewest_wagons: float = 1e-3  # counted at every node, so that each has its best lanes
    least_lane_wagons: float = 0.02  # on its best day, for a lane to be listed
    most_lanes: int = 32  # out of a station
    spare_lanes: int = 4  # out of and into each station, whatever they would carry

    haste: float = 7  # in τ: what a wagon must gain by waiting for tomorrow
    later_haste: float = 2  # the same on the days after, as their own mornings will have it; it moves no price
    least_share: float = 1e-4  # of its node's wagons, for an empty run to be offered in rounding
    most_ordered_days: int = 5  # whose orders come from the flows; the solver for certain times plans the rest
    outlook_gap: float = 3e-3  # tomorrow's news will change the outlook by more than this
    # Shares of the time that is left under a time limit.
    time_for_prices: float = 0.45
    time_for_proof: float = 0.15
    time_for_orders: float = 0.25


PARAMETERS = Parameters()

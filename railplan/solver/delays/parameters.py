"""Every tuning constant of planning under delays."""

from dataclasses import dataclass, replace

from railplan.network.model import Network


@dataclass(frozen=True)
class DelayParameters:
    """A coldness is the typical rate over the temperature τ. A step is one backward and one forward pass."""

    # The search for prices.
    coldness: float = 256  # chance smooths the problem already, so orders earn no more from colder flows
    share_of_tariff: float = 1 / 16  # τ is at most this of a cheap empty run, or wagons would make such runs idly
    coldest: float = 2**18
    cooling: float = 4  # from one temperature to the next
    opening_coldness: float = 16
    opening_margin: float = 0.4  # of the typical rate: what a load leaves a wagon at the opening prices
    far_off: float = 5  # old prices that still miss so many times `missed_share` after a round are warmed up
    lopsided: float = 4  # a limit whose use is off by this factor has its price moved by itself, before the first round
    catching_steps: int = 24  # for that: enough to go 4,000 τ and find the way back
    opening_steps: int = 30  # in one round of a search from nothing
    morning_steps: int = 20
    most_rounds: int = 6  # at one temperature; each chooses the lanes anew
    missed_share: float = 0.01  # of the wagons that count against limits: flows that miss them by less have settled
    stride: float = 48  # in τ: the most that a price moves in a round, beyond which the lanes are out of date
    polish_gain: float = 20  # the proof is made colder until that gains less than so many times the gap asked for

    # The list of empty lanes.
    fewest_wagons: float = 1e-3  # counted at every node, so that each has its best lanes
    least_lane_wagons: float = 0.02  # on its best day, for a lane to be listed
    most_lanes: int = 32  # out of a station
    spare_lanes: int = 4  # out of and into each station, whatever they would carry

    # The orders. Soft flows spread a wagon over all the days that are equally good, and so would keep it waiting.
    haste: float = 3  # in τ: what a wagon must gain by standing for a day
    hasty_days: int = 1
    least_share: float = 1e-4  # of its node's wagons, for an empty run to be offered in rounding
    most_ordered_days: int = 5  # whose orders come from the flows; the solver for certain times plans the rest
    outlook_gap: float = 5e-3  # tomorrow's news will change the outlook by more than this
    outlook_gap_in_groups: float = 0.03  # where the bound is loose, and each further try is slow

    # Shares of the time that is left under a time limit.
    time_for_prices: float = 0.45
    time_for_proof: float = 0.15
    time_for_orders: float = 0.25


_USUAL = DelayParameters()

# A network of so few nodes costs little to solve finely, and people check its plan by hand.
_SMALL_NODES = 2000
_SMALL = replace(_USUAL, coldness=4096, polish_gain=1, haste=8, hasty_days=5, outlook_gap=0, outlook_gap_in_groups=0)


def parameters_for(network: Network) -> DelayParameters:
    return _SMALL if network.supply.size <= _SMALL_NODES else _USUAL

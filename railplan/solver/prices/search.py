"""Finds the prices: minimises the smoothed bound at ever lower temperatures τ, for certain times and for random ones.

At one temperature it works in rounds. In each, the kernel chooses the arcs that matter near the prices, and tunes the
prices on them within a box. A round can only be trusted if the wagons' best chains at the new prices still lie in its
set. Where they do not, the set leaks, and the next one is made wider, so the rounds cannot swing for ever.

The search cools only once the flows meet the limits, and warms up again where prices are still far from home.
"""

from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from railplan.network.model import Floats, Network
from railplan.solver.instance import Limits, lowest_prices, stake_of, valid_prices
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.trace import trace

State = TypeVar("State")

A_WAGON = 0.5  # so much soft flow counts as a whole wagon


@dataclass(frozen=True, eq=False)
class Trend:
    """(R,) each: what the last round tells the next one about the limits."""

    moved: Floats  # the change in each price
    used: Floats  # by the soft flow

    def loadings(self, network: Network) -> float:
        return float(self.used[: network.demands.height].sum())

    def box(self, tau: float, usual: float) -> tuple[Floats, Floats]:
        """How far each price may fall and rise, in τ. It may go twice as far as it last went, so no way is long."""
        stride = 2 * self.moved / tau
        widest = max(usual, PARAMETERS.widest_box)
        return np.clip(-stride, usual, widest), np.clip(stride, usual, widest)


def reach_at(coldness: float) -> float:
    """In τ. A set costs as much as dozens of steps on it, so it is wide enough for the prices to go far in a round."""
    return float(np.clip(PARAMETERS.lane_reach * coldness, PARAMETERS.least_reach, PARAMETERS.most_reach))


def no_trend(limits: Limits) -> Trend:
    return Trend(*np.zeros((2, len(limits.most))))


@dataclass(frozen=True, eq=False)
class Tuned:
    """The prices after a round, and by how many wagons their soft flow misses the limits."""

    prices: Floats
    trend: Trend
    missed: Floats  # (R,)
    held: Floats  # (R,) 1 where a price would rise further than its box lets it, −1 where it would fall, else 0
    steps: int

    @property
    def stuck(self) -> float:
        """The wagons missed that only a new round can mend."""
        return float(self.missed[self.held != 0].sum())


@dataclass(frozen=True, eq=False)
class Level(Generic[State]):
    """Where the search stands at one temperature."""

    tau: float
    prices: Floats
    trend: Trend
    state: State  # the kernel's own, such as its list of lanes
    bound: float = np.inf  # on the listed lanes, so not proved
    turnover: float = 0.0  # the rates and tariffs of the soft flow, added up
    widened: float = 1.0  # how many times wider than usual the working sets had to be
    adrift: bool = False  # it gave up with prices still held back by their boxes


class Kernel(Protocol[State]):
    """What the search needs to know of a problem."""

    @property
    def network(self) -> Network: ...

    @property
    def limits(self) -> Limits: ...

    @property
    def money(self) -> float: ...

    def resume(self, level: Level[State]) -> Level[State]:
        """Before the first round, since the temperature, the prices or the limits may have been changed."""

    def round(self, monitor: Monitor, level: Level[State], tolerance: float) -> tuple[Level[State], Tuned, float]:
        """Tune until the flows miss by `tolerance` wagons. Also what wagons would then gain by leaving the set."""


@dataclass(frozen=True, eq=False)
class Search(Generic[State]):
    """It can be taken up again for a tighter bound."""

    level: Level[State]
    is_settled: bool = False  # the level is more than a start
    before: tuple[Floats, float] | None = None  # the prices and the bound one plain step of cooling ago
    reheats: int = 0
    cut_short: bool = False


def opening_tau(network: Network, limits: Limits, money: float) -> float:
    """A price moves only a few τ in a round, so a penalty or a rate far above the others needs a hotter start."""
    farthest = max(-lowest_prices(limits).min(initial=0), network.arcs["margin"].to_numpy().max(initial=0) / 4)
    return float(max(farthest / PARAMETERS.farthest_price, money / PARAMETERS.opening_coldness))


def cool(
    kernel: Kernel[State], monitor: Monitor, search: Search[State], tau: float, gap: float = np.inf, care: float = 1.0
) -> Search[State]:
    """Go on until it is as cold as `tau`, and the bound's own error is about `gap` of it.

    The flows may miss the limits by `care` times less than usual. It takes only a share of the time that is left.
    """
    monitor, cooling = monitor.within(share=PARAMETERS.search_time), PARAMETERS.cooling
    while not search.cut_short and not _is_done(kernel, search, tau, gap):
        if monitor.out_of_time:
            return replace(search, cut_short=True)
        level, before, reheats = search.level, None, search.reheats
        if _is_lost(search):
            level, reheats = replace(level, tau=level.tau * cooling**2), reheats + 1
        elif search.is_settled:
            before = None if level.adrift else (level.prices, level.bound)
            level = replace(level, tau=level.tau / cooling, prices=_ahead(kernel.limits, search))
        search = Search(settle(kernel, monitor, level, care), True, before, reheats, monitor.out_of_time)
    return search


def settle(
    kernel: Kernel[State], monitor: Monitor, start: Level[State], care: float = 1.0, rounds: int = 0
) -> Level[State]:
    """Repeat rounds until the flows meet the limits, the rounds no longer gain, or time is up."""
    busy = _busy_wagons(kernel, start)
    allowed = _allowed_miss(kernel.money / start.tau, busy) / care
    # A price that is still on its way freezes as the boxes shrink, so the colder it is, the fewer may be.
    chill = kernel.money / start.tau / PARAMETERS.opening_coldness
    may_travel = max(A_WAGON, allowed / max(PARAMETERS.thin_miss, chill))
    box = PARAMETERS.box * reach_at(kernel.money / start.tau) * start.tau
    level, least, idle = kernel.resume(start), np.inf, 0
    for _ in range(rounds or PARAMETERS.most_rounds):
        after, tuned, leaked = kernel.round(monitor, level, allowed / 2)
        monitor.report()
        if after.bound > level.bound + box * busy:  # the set misled the prices, so they go back and get a wider one
            undone = replace(after, prices=level.prices, trend=replace(level.trend, moved=0 * level.prices))
            level = kernel.resume(replace(undone, widened=level.widened * PARAMETERS.widening))
            if monitor.out_of_time:
                break
            continue
        leaks = leaked > max(PARAMETERS.leak * busy * level.tau, level.bound - after.bound)
        missed, travelling = float(tuned.missed.sum()), _travelling(tuned, level.trend, box)
        level = replace(
            after,
            trend=replace(tuned.trend, moved=tuned.trend.moved * (not leaks)),
            adrift=tuned.stuck > allowed,
            widened=level.widened * (PARAMETERS.widening if leaks else 1.0),
        )
        misses = {"missed": missed, "stuck": tuned.stuck, "travelling": travelling, "allowed": allowed}
        trace("search", coldness=kernel.money / level.tau, steps=tuned.steps, **misses, bound=level.bound)
        met = missed <= allowed * PARAMETERS.thin_miss and not level.adrift
        settled = met and not leaks and travelling <= may_travel
        gains = missed < 0.9 * least or travelling > A_WAGON or leaks
        least, idle = min(least, missed), 0 if gains else idle + 1
        if settled or idle == PARAMETERS.idle_rounds or monitor.out_of_time:
            break
    return level if level.widened > start.widened else replace(level, widened=np.sqrt(level.widened))


def _travelling(tuned: Tuned, before: Trend, box: float) -> float:
    """The wagons missed on prices that are held back on a way they were already going, times their speed in boxes."""
    speed = np.minimum(tuned.held * before.moved, tuned.held * tuned.trend.moved) / box
    return float((tuned.missed * np.maximum(speed, 0)).sum())


def _allowed_miss(coldness: float, busy: float) -> float:
    """Rough while warm. Where a huge penalty has made the start warmer still, each wagon counts."""
    if coldness < PARAMETERS.exact_coldness:
        return A_WAGON
    chill = max(1.0, coldness / PARAMETERS.opening_coldness)
    return max(PARAMETERS.cold_miss, PARAMETERS.warm_miss / chill) * busy


def _busy_wagons(kernel: Kernel[State], level: Level[State]) -> float:
    """A fleet that mostly stands is no measure."""
    asked = kernel.limits.most[: kernel.network.demands.height].sum()
    loaded = level.trend.loadings(kernel.network) or asked
    return float(max(min(kernel.network.supply.sum(), asked / PARAMETERS.loads_a_wagon, loaded), 1))


def _is_lost(search: Search[State]) -> bool:
    return search.level.adrift and search.reheats < PARAMETERS.most_reheats


def _is_done(kernel: Kernel[State], search: Search[State], tau: float, gap: float) -> bool:
    """The bound's error falls in step with τ, so its last fall tells how much is left. Else take τ a wagon."""
    level = search.level
    if not search.is_settled or _is_lost(search):
        return False
    if search.before:
        error = abs(search.before[1] - level.bound) / (PARAMETERS.cooling - 1)
    else:
        error = level.tau * kernel.network.supply.sum()
    is_tight = gap == np.inf or error <= gap * stake_of(level.bound, level.turnover)
    return kernel.money / level.tau >= PARAMETERS.coldest or (level.tau <= 1.01 * tau and is_tight)


def _ahead(limits: Limits, search: Search[State]) -> Floats:
    """Prices are nearly linear in τ, so carry on along their last change, but not across the kink at 0."""
    last = search.level
    if not search.before:
        return last.prices
    farthest = PARAMETERS.farthest_ahead * last.tau
    change = np.clip((last.prices - search.before[0]) / PARAMETERS.cooling, -farthest, farthest)
    low, high = np.where(last.prices >= 0, 0.0, -np.inf), np.where(last.prices > 0, np.inf, 0.0)
    return valid_prices(limits, np.clip(last.prices + change, low, high))

"""Finds the prices: minimises the smoothed bound at ever lower temperatures τ.

The search cools only once the flows meet the limits, and warms up again where prices are still far from home.

At one temperature it works in rounds, each of which chooses a working set and tunes the prices on it. A round can only
be trusted if the wagons' best chains at the new prices still lie in its set. Where they do not, the set leaks, and the
next one is made wider. At the widest it has every arc, so the rounds cannot swing for ever.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from railplan.network.model import FAR, Floats, Ints, Proof
from railplan.solver.instance import Instance, lowest_prices, opening_prices, valid_prices, whole
from railplan.solver.kernels.arcs import STANDING
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import Span
from railplan.solver.prices.proof import (
    Lanes,
    TrustRegion,
    bound_of,
    exact_potentials,
    keys_of,
    lanes_of,
    limit_slack,
    no_lanes,
    potentials,
    prove,
    with_best_lanes,
)
from railplan.solver.prices.working_set import Trend, Tuned, leak, no_trend, tune, working_set
from railplan.solver.routing import Routing
from railplan.solver.trace import trace


@dataclass(frozen=True, eq=False)
class Level:
    """The prices that the search settled on at one temperature."""

    tau: float
    prices: Floats
    lanes: Lanes
    trend: Trend
    in_use: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # the keys of the lanes that carry flow
    bound: float = np.inf  # on the listed lanes, so not proved
    turnover: float = 0.0  # the rates and tariffs of the soft flow, added up
    stuck: float = 0.0  # the wagons missed on prices that their boxes hold back
    adrift: bool = False  # it gave up with prices still held back by their boxes
    widened: float = 1.0  # how many times wider than usual the working sets had to be


@dataclass(frozen=True, eq=False)
class PriceSearch:
    """Where a search stands. It can be taken up again for a tighter proof."""

    levels: tuple[Level, ...]  # the opening, and then each temperature in turn
    proof: Proof  # the best so far
    lanes: Lanes  # those that proofs have needed
    reheats: int = 0
    cut_short: bool = False

    @property
    def is_steady(self) -> bool:
        """Whether the last two levels were a plain step of cooling."""
        return len(self.levels) > 2 and self.levels[-1].tau < self.levels[-2].tau and not self.levels[-2].adrift


@dataclass(frozen=True, eq=False)
class Priced:
    """What the first stage of a solve hands to the second.

    A dive needs rougher prices than the proof does. So it can begin while a second thread finishes the search.
    """

    instance: Instance
    first_proof: Proof
    lanes: Lanes  # those that the first proof took
    search: PriceSearch | None = None  # which can go on, if the prices came from one
    rest_of_search: Callable[[], PriceSearch] | None = None
    whole: Routing | None = None  # the LP's own answer, if HiGHS found the prices and the flows were whole

    @property
    def proof(self) -> Proof:
        """As tight as was asked for. It waits for the search to finish."""
        return self.finished().first_proof

    @property
    def timed_out(self) -> bool:
        search = self.finished().search
        return search is not None and search.cut_short

    def finished(self) -> "Priced":
        return priced_by(self.instance, self.rest_of_search()) if self.rest_of_search else self


def open_search(instance: Instance, monitor: Monitor, prices: Floats | None) -> PriceSearch:
    """From given prices, or from a guess. A limit that no wagon can reach gets its lowest price, for good."""
    tau = _opening_tau(instance) if prices is None else instance.money / instance.parameters.known_prices_coldness
    if prices is None:
        prices = opening_prices(instance.network, instance.parameters.opening_margin * instance.money)
    prices = valid_prices(instance.limits, prices)
    at = exact_potentials(instance, no_lanes(instance), whole(instance), prices, monitor.threads)
    prices = np.where(limit_slack(instance, at) < FAR / 2, prices, lowest_prices(instance.limits))
    proof, lanes = prove(instance, at.lanes, prices, monitor.threads)
    monitor.report(bound=proof.bound)
    return PriceSearch((Level(instance.parameters.cooling * tau, prices, lanes, no_trend(instance)),), proof, lanes)


def cool(
    instance: Instance, monitor: Monitor, search: PriceSearch, gap: float, last_gap: float = np.inf
) -> PriceSearch:
    """Go on until the bound's own error is about `gap` of it, and prove the prices. A later call may ask `last_gap`."""
    parameters, before = instance.parameters, search
    reserve = seconds_reserved(instance, monitor)
    while not search.cut_short and not _is_done(instance, search, gap):
        if monitor.out_of_time:
            search = replace(search, cut_short=True)
            break
        level, reheats = search.levels[-1], search.reheats
        if level.adrift and reheats < parameters.most_reheats:
            start, reheats = replace(level, tau=level.tau * parameters.reheating), reheats + 1
        else:
            start = replace(level, tau=level.tau / parameters.cooling, prices=_ahead(instance, search))
        error = min(gap, last_gap) * instance.stake(level.bound, level.turnover) if search.is_steady else 0.0
        levels = (*search.levels, settle(instance, monitor, start, reserve, error))
        search = replace(search, levels=levels, reheats=reheats, cut_short=monitor.seconds_left <= reserve)
    return search if search.levels is before.levels else _proved(instance, monitor, search)


def settle(instance: Instance, monitor: Monitor, start: Level, reserve: float, error: float = 0.0) -> Level:
    """Repeat rounds until the flows meet the limits, the rounds no longer gain, or only `reserve` seconds are left.

    `error` is the money by which the final bound may be too high. A wagon missed costs a few τ of it.
    """
    parameters, left, level = instance.parameters, whole(instance), start
    allowed = max(_allowed_miss(instance, level), parameters.miss_in_error * error / level.tau)
    steps = int(_when_colder(instance, level.tau, parameters.search_steps, parameters.step_growth))
    at, least, idle = potentials(instance, level.lanes, left, level.prices), np.inf, 0
    level = replace(level, bound=bound_of(instance, left, level.prices, at.worth))
    for _ in range(parameters.most_rounds):
        region = _region(instance, level)
        at = with_best_lanes(instance, at, left, level.prices, level.in_use, region, monitor.threads)
        chosen = working_set(instance, at, left, level.prices, region, level.trend)
        tuned = tune(instance, chosen, left, allowed * parameters.tuned_miss, steps)
        at = potentials(instance, at.lanes, left, tuned.prices)
        bound, leaked = bound_of(instance, left, tuned.prices, at.worth), leak(chosen, left, tuned.prices, at)
        leaks = leaked > max(parameters.leak * _busy_wagons(instance, start) * level.tau, level.bound - bound)
        missed, travelling = float(tuned.missed.sum()), _travelling(tuned, level.trend, region)
        moved = np.sum(np.abs(chosen.terms.margin) * tuned.flow, where=chosen.arcs.listed != STANDING)
        level = Level(
            tau=level.tau,
            prices=tuned.prices,
            lanes=at.lanes,
            in_use=keys_of(instance, chosen.arcs, tuned.flow > parameters.search_in_use),
            trend=replace(tuned.trend, moved=tuned.trend.moved * (not leaks)),
            bound=bound,
            turnover=max(float(moved) + instance.network.constant, 0.0),  # without the bonuses that it takes off
            stuck=tuned.stuck,
            adrift=tuned.stuck > allowed,
            widened=min(level.widened * parameters.widening, parameters.most_widening) if leaks else level.widened,
        )
        sizes = {"lanes": len(at.lanes.keys), "arcs": len(tuned.flow), "prices": len(chosen.rows), "steps": tuned.steps}
        misses = {"missed": missed, "stuck": tuned.stuck, "travelling": travelling, "allowed": allowed}
        trace("search", coldness=instance.money / level.tau, reach=region.reach, **sizes, **misses, bound=bound)
        del chosen, tuned  # two sets at once would be the solver's peak of memory
        monitor.report()
        met = missed <= allowed * parameters.thin_miss and level.stuck <= allowed
        settled = met and not leaks and travelling <= max(parameters.a_wagon, allowed * parameters.travelling_miss)
        gains = missed < parameters.progress * least or travelling > parameters.a_wagon or leaks
        least, idle = min(least, missed), 0 if gains else idle + 1
        if settled or idle == parameters.idle_rounds or monitor.seconds_left <= reserve:
            break
    relaxed = max(1.0, level.widened / parameters.narrowing) if level.widened == start.widened else level.widened
    return replace(level, widened=relaxed)


def priced_by(instance: Instance, search: PriceSearch, rest: Callable[[], PriceSearch] | None = None) -> Priced:
    return Priced(instance, search.proof, search.lanes, search, rest)


def seconds_reserved(instance: Instance, monitor: Monitor) -> float:
    """What a search that begins now must leave of the time limit."""
    return monitor.seconds_left * (1 - instance.parameters.search_time) if monitor.options.time_limit else -1.0


def _travelling(tuned: Tuned, before: Trend, region: TrustRegion) -> float:
    """The wagons missed on prices that are held back on a way they were already going, times their speed in boxes."""
    speed = np.minimum(tuned.held * before.moved, tuned.held * tuned.trend.moved) / (region.box * region.tau)
    return float((tuned.missed * np.maximum(speed, 0)).sum())


def _chill(instance: Instance, tau: float) -> float:
    """How many times colder than the usual opening, and at least 1."""
    return max(1.0, instance.money / tau / instance.parameters.opening_coldness)


def _when_colder(instance: Instance, tau: float, span: Span, power: float) -> float:
    return float(min(span.least * _chill(instance, tau) ** power, span.most))


def _region(instance: Instance, level: Level) -> TrustRegion:
    """A set costs as much as dozens of steps on it, so it is wide enough for the prices to go far in one round."""
    parameters = instance.parameters
    reach = _when_colder(instance, level.tau, parameters.reach, parameters.reach_growth)
    lanes = parameters.warm_lanes if instance.money / level.tau < parameters.proving_coldness else None
    return TrustRegion(level.tau, reach * level.widened, reach * parameters.box_share, lanes)


def _allowed_miss(instance: Instance, level: Level) -> float:
    """Rough while warm. Where a huge penalty has made the start warmer still, each wagon counts."""
    parameters, tau = instance.parameters, level.tau
    if instance.money / tau < parameters.exact_coldness:
        return parameters.a_wagon
    cold, warm = parameters.allowed_miss
    return max(cold, warm * _chill(instance, tau) ** -parameters.miss_decay) * _busy_wagons(instance, level)


def _busy_wagons(instance: Instance, level: Level) -> float:
    """A fleet that mostly stands is no measure."""
    asked = instance.limits.most[: instance.network.demands.height].sum()
    loaded = level.trend.loadings(instance) or asked
    return float(min(instance.supply.sum(), max(min(asked / instance.parameters.loads_a_wagon, loaded), 1)))


def _is_done(instance: Instance, search: PriceSearch, gap: float) -> bool:
    """The bound's error falls in step with τ, so its last fall tells how much is left. Else take τ a wagon."""
    parameters, last = instance.parameters, search.levels[-1]
    coldness = instance.money / last.tau
    if len(search.levels) == 1 or (last.adrift and search.reheats < parameters.most_reheats):
        return False
    if search.is_steady:
        error = abs(search.levels[-2].bound - last.bound) / (parameters.cooling - 1)
    else:
        error = last.tau * instance.supply.sum()
    return coldness >= parameters.coldest or (
        coldness >= parameters.proving_coldness and error <= gap * instance.stake(last.bound, last.turnover)
    )


def _opening_tau(instance: Instance) -> float:
    """A price moves only a few τ in a round, so a penalty or a rate far above the others needs a hotter start."""
    parameters = instance.parameters
    by_penalty = -lowest_prices(instance.limits).min(initial=0) / parameters.penalty_in_tau
    by_rate = instance.flat.terms.margin.max(initial=0) / parameters.rate_in_tau
    return float(max(by_penalty, by_rate, instance.money / parameters.opening_coldness))


def _ahead(instance: Instance, search: PriceSearch) -> Floats:
    """Prices are nearly linear in τ, so carry on along their last change, but not across the kink at 0."""
    last, parameters = search.levels[-1], instance.parameters
    if not search.is_steady:
        return last.prices
    farthest = parameters.farthest_ahead * last.tau
    change = np.clip((last.prices - search.levels[-2].prices) / parameters.cooling, -farthest, farthest)
    low, high = np.where(last.prices >= 0, 0.0, -np.inf), np.where(last.prices > 0, np.inf, 0.0)
    return valid_prices(instance.limits, np.clip(last.prices + change, low, high))


def _proved(instance: Instance, monitor: Monitor, search: PriceSearch) -> PriceSearch:
    level = search.levels[-1]
    proof, lanes = prove(
        instance, lanes_of(instance, search.lanes.keys, level.lanes.keys), level.prices, monitor.threads
    )
    trace("proof", coldness=instance.money / level.tau, bound=proof.bound)
    monitor.report(bound=proof.bound)
    return replace(search, proof=min(search.proof, proof, key=lambda found: found.bound), lanes=lanes)

"""The search at one temperature: rounds of choosing a working set and tuning the prices on it.

A round can only be trusted if the wagons' best chains at the new prices still lie in its set. Where they do not, the
set leaks, and the next one is made wider. At the widest it has every arc, so the rounds cannot swing for ever.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.solver.kernels.grid import STANDING
from railplan.solver.model import Instance
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import Span
from railplan.solver.prices.lanes import Lanes, keys_of
from railplan.solver.prices.proof import TrustRegion, bound_of, potentials, whole, with_best_lanes
from railplan.solver.prices.working_set import Trend, Tuned, leak, tune, working_set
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
        level = Level(
            tau=level.tau,
            prices=tuned.prices,
            lanes=at.lanes,
            in_use=keys_of(instance, chosen.arcs, tuned.flow > parameters.search_in_use),
            trend=replace(tuned.trend, moved=tuned.trend.moved * (not leaks)),
            bound=bound,
            turnover=float(np.sum(np.abs(chosen.terms.margin) * tuned.flow, where=chosen.arcs.listed != STANDING)),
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

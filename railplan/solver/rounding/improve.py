"""Closes the gap between a plan and its bound, by the cheapest means first."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from railplan.network.arcs import count_arcs
from railplan.solver import exact
from railplan.solver.monitor import Monitor
from railplan.solver.prices.search import Priced
from railplan.solver.rounding.dive import DiveSettings
from railplan.solver.rounding.improvers import (
    Incumbent,
    by_all_rival_arcs,
    by_colder_prices,
    by_dive,
    by_endings,
    by_exact_prices,
    by_nearest_arcs,
    by_new_group_days,
    by_reheated_prices,
    offer,
    with_prices,
    with_ties_settled,
)
from railplan.solver.routing import NO_RUNS, Routing, carried, joined, routed_profit


def improve(priced: Priced, monitor: Monitor, known: Routing) -> Incumbent:
    """From a `known` plan, until the gap is reached, stops closing, or time is up."""
    instance, parameters = priced.instance, priced.instance.parameters
    best = offer(Incumbent(priced, NO_RUNS, routed_profit(instance, NO_RUNS)), monitor, known)
    if priced.whole:
        best = offer(best, monitor, joined(carried(instance, priced.whole)))
    if not instance.supply.any():
        return best
    if count_arcs(instance.network) <= parameters.tiny_arcs:
        found = exact.solve_mip(
            instance, monitor, exact.every_arc(instance), best.routing, parameters.exhaustive_nodes, None
        )
        return offer(best, monitor, found, ties_win=True)
    gap = monitor.options.gap
    for better in _attempts(best, monitor):
        best = better
        if best.is_within(gap) or monitor.out_of_time:
            break
    return with_ties_settled(with_prices(best, monitor, best.priced.finished()), monitor)


def _attempts(best: Incumbent, monitor: Monitor) -> Iterator[Incumbent]:
    """Yields after each, so that the caller can stop."""
    instance, parameters = best.instance, best.instance.parameters
    aim = max(monitor.options.gap, parameters.finest_gap)
    if (
        best.gap <= (parameters.first_bound_error + 1) * aim * best.stake
    ):  # the known plan may do, once the search is finished
        best = with_prices(best, monitor, best.priced.finished())
    yield best
    settings = _first_settings(best, aim)
    yield (best := _plan_again(best, monitor, settings, 0))
    if not instance.has_groups or best.gap <= parameters.group_gap * best.stake:
        yield (best := by_colder_prices(best, monitor, parameters.last_bound_error * aim))
    yield (best := by_endings(best, monitor, parameters.quick_ending))
    # What follows is dear, and is not worth it for a gap that is wide only because the bound is near 0.
    for better in _dear_attempts(best, monitor, settings, aim):
        yield better
        if better.gap <= monitor.options.gap * better.stake:
            return


def _dear_attempts(best: Incumbent, monitor: Monitor, settings: DiveSettings, aim: float) -> Iterator[Incumbent]:
    """No dive can mend a poor bound, so the prices come first, unless the case is large and the miss is near.

    A near miss is often bad luck in the rounding, which another dive mends. A wide one has a cause that dives repeat.
    """
    instance, parameters = best.instance, best.instance.parameters
    yield best
    prices_first = _is_far(best, aim) or not (instance.is_large or instance.has_groups)
    if prices_first:
        yield (best := by_reheated_prices(best, monitor, parameters.last_bound_error * aim))
    yield (best := by_exact_prices(best, monitor, parameters.small_lp))
    if _is_far(best, aim):
        yield (best := by_endings(best, monitor, parameters.wide_ending))
    for better in _further_dives(best, monitor, settings, aim):
        yield (best := better)
    if not (prices_first or instance.has_groups):
        yield (best := by_reheated_prices(best, monitor, parameters.last_bound_error * aim))
    if instance.has_groups or not instance.is_large or not monitor.options.gap or _is_far(best, aim):
        yield (best := by_endings(best, monitor, parameters.hard_ending))
        if instance.has_groups:
            yield (best := by_nearest_arcs(best, monitor))
        yield (best := by_exact_prices(best, monitor, parameters.small_lp, parameters.large_lp))
    yield by_all_rival_arcs(best, monitor)


def _further_dives(best: Incumbent, monitor: Monitor, settings: DiveSettings, aim: float) -> Iterator[Incumbent]:
    """While they gain. A small case gets more tries, since they cost little and luck counts for more."""
    instance, parameters, failures = best.instance, best.instance.parameters, 0
    patience = np.clip(parameters.patient_arcs // max(len(instance.tail), 1), *parameters.patience)
    near_dives = parameters.near_dives.least if instance.is_large else parameters.near_dives.most
    for seed in count(1):
        gap = best.gap
        yield (best := _plan_again(best, monitor, settings, seed))
        failures = 0 if best.gap < (1 - parameters.least_gain) * gap else failures + 1
        if failures >= (parameters.patience.least if best.lp_is_whole else patience):
            return
        if seed >= near_dives and not (instance.has_groups or _is_far(best, aim)):
            return


def _is_far(best: Incumbent, aim: float) -> bool:
    """Whether the miss points to poor prices or a poor ending. Never with groups, which widen any gap."""
    wide = best.gap > best.instance.parameters.near_miss * aim * best.stake
    return (wide or best.lp_is_whole) and not best.instance.has_groups


def _plan_again(best: Incumbent, monitor: Monitor, settings: DiveSettings, seed: int) -> Incumbent:
    """After the first dive, each is finer and jittered, and every other one is colder."""
    instance, parameters, settings = (
        best.instance,
        best.instance.parameters,
        replace(settings, may_stop=len(best.routing.wagons) > 0),
    )
    if instance.has_groups:
        return by_new_group_days(best, monitor, replace(settings, seed=seed))
    if seed == 0:
        return by_dive(best, monitor, settings, 0)
    tau = settings.tau / parameters.finer if seed % 2 else settings.tau
    finer = replace(
        settings, tau=tau, tolerance=settings.tolerance / parameters.finer, effort=parameters.finer, seed=seed
    )
    share = parameters.dive_starts[(seed - 1) % len(parameters.dive_starts)]
    return by_dive(best, monitor, finer, int(share * instance.horizon))


def _first_settings(best: Incumbent, aim: float) -> DiveSettings:
    """A dive loses about a third of τ on each wagon that works, so τ follows from the gap that a wagon may lose."""
    instance, parameters, search = best.instance, best.instance.parameters, best.priced.search
    widened = search.levels[-1].widened if search else 1.0
    if instance.has_groups:  # one wagon short can cost a whole group
        return DiveSettings(
            instance.money / parameters.group_dive_coldness,
            parameters.group_dive_miss,
            parameters.group_effort,
            widened=widened,
        )
    warmest, coldest = parameters.dive_coldness
    loadings = search.levels[-1].trend.loadings(instance) if search else 0.0
    allowance = parameters.dive_tau * aim * best.stake / min(instance.supply.sum(), max(loadings or np.inf, 1))
    tau = float(np.clip(allowance, instance.money / coldest, instance.money / warmest))
    if search and search.cut_short:
        tau = max(tau, search.levels[-1].tau / parameters.hurried_cooling)
    return DiveSettings(tau, parameters.dive_miss * min(aim, parameters.loose_gap), widened=widened)

"""One attempt at a whole plan: the days of its groups, a dive, and the cheapest empty runs between its loads."""

from dataclasses import replace

import numpy as np

from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.certain import CertainKernel, is_rough
from railplan.solver.rounding.dive import dive
from railplan.solver.rounding.ending import with_ending
from railplan.solver.rounding.groups import with_days_chosen
from railplan.solver.rounding.incumbent import Incumbent
from railplan.solver.rounding.polish import may_run_needlessly, reroute_empties
from railplan.solver.rounding.tuner import DiveSettings
from railplan.solver.routing import joined, routed_profit, split_at
from railplan.solver.trace import trace


def by_dive(best: Incumbent, monitor: Monitor, attempt: int) -> Incumbent:
    """The first plan comes of try 0. Later ones round with noise, and may keep the best plan's first days."""
    instance, lanes, search = best.instance, best.priced.lanes, best.priced.search
    settings, starts = _settings(best, monitor, attempt), PARAMETERS.dive_starts
    first_day = int(starts[attempt % len(starts)] * instance.horizon)
    prices = best.prices_by_day.get(first_day, best.proof.prices)
    kept, _, left = split_at(instance, best.routing, first_day)
    if instance.has_groups:
        kernel = CertainKernel(replace(instance, supply=left.supply, limits=left.limits))
        if settings.is_rough and search:
            start = search.level
        else:
            start = kernel.start(instance.money / PARAMETERS.warm_coldness, best.proof.prices, lanes)
        limits, level = with_days_chosen(
            kernel, monitor, replace(start, widened=settings.widened), attempt, settings.is_rough
        )
        left, prices, lanes = replace(left, limits=limits), level.prices, level.state.at.lanes
    if not (dived := dive(instance, monitor, settings, prices, lanes, left)):
        return best
    routing, prices_by_day = joined(kept, dived.routing), best.prices_by_day | dived.prices_by_day
    found = Incumbent(best.priced, routing, routed_profit(instance, routing), prices_by_day=prices_by_day)
    if not monitor.out_of_time and (found.excess(monitor) or may_run_needlessly(instance, routing, settings.tau)):
        routing = reroute_empties(instance, monitor, routing, best.proof.prices, best.priced.lanes)
        found = replace(found, routing=routing, profit=routed_profit(instance, routing))
    trace("plan", first_day=first_day, profit=found.profit, bound=best.proof.bound)
    if best.ending_days and found.profit < best.profit:  # it needs the same chance of a good ending
        found = with_ending(found, monitor, best.ending_days)
    monitor.report(profit=found.profit)
    return replace(found if found.profit > best.profit else best, hurried=best.hurried or dived.hurried)


def _settings(best: Incumbent, monitor: Monitor, attempt: int) -> DiveSettings:
    """A dive loses about a third of τ on each wagon that works, so τ follows from the gap that a wagon may lose.

    A later try has twice the effort, and every other one is twice as cold. The days of groups matter far more than
    either, so with groups each try is a quick one.
    """
    instance, search, rough = best.instance, best.priced.search, is_rough(best.instance, monitor)
    is_quick = instance.has_groups and monitor.options.gap > 0
    aim = max(monitor.options.gap, PARAMETERS.loose_gap if is_quick else PARAMETERS.finest_gap)
    effort = 2 if attempt and not is_quick else 1
    loadings = search.level.trend.loadings(instance.network) if search else 0.0
    tau = PARAMETERS.dive_tau * aim * best.stake / min(instance.supply.sum(), max(loadings or np.inf, 1))
    tau /= effort if attempt % 2 else 1
    tau = float(np.clip(tau, instance.money / PARAMETERS.coldest, instance.money / PARAMETERS.working_coldness))
    if search and search.cut_short:
        tau = max(tau, search.level.tau / PARAMETERS.cooling)
    tolerance = PARAMETERS.dive_miss * (aim if rough else min(aim, PARAMETERS.loose_gap))
    return DiveSettings(tau, tolerance / effort, effort, attempt, rough, search.level.widened if search else 1.0)

"""An ending: the last days of a plan, solved again by HiGHS."""

from dataclasses import replace

import numpy as np

from railplan.solver import exact
from railplan.solver.exact import LpSolution
from railplan.solver.instance import valid_prices
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.proof import arcs_within, potentials, prove, with_best_lanes
from railplan.solver.rounding.incumbent import Incumbent, offer, with_proof
from railplan.solver.routing import distinct_arcs, split_at


def by_ending(best: Incumbent, monitor: Monitor, attempt: int) -> Incumbent:
    """Plan the last days again with HiGHS, and twice as many as the time before.

    Towards the horizon a wagon has few loads left to make up for a rounding, so that is where a dive loses most. It is
    also where the LP is small and its answer nearly whole. Once it spans the horizon, its prices prove a bound too.
    """
    days = 2 * best.tried_days or PARAMETERS.ending_days
    return best if best.tried_days >= best.instance.horizon else with_ending(best, monitor, days)


def with_ending(best: Incumbent, monitor: Monitor, days: int) -> Incumbent:
    instance, before = best.instance, best.profit
    first_day = max(instance.horizon - days, 0)
    # Groups make a MIP far harder, so only a small plan can afford many of them in doubt.
    is_hard = instance.has_groups and monitor.options.gap > 0 and len(best.routing.wagons) > PARAMETERS.tie_arcs
    if not (relaxed := _relaxed(best, monitor, first_day)):
        return replace(best, tried_days=instance.horizon - bool(first_day))
    if not first_day:
        best = with_proof(best, monitor, prove(instance, best.priced.lanes, relaxed.prices, monitor.threads)[0])
    if not relaxed.fractions:
        best = offer(best, monitor, exact.continued(instance, best.routing, first_day, relaxed.arcs, relaxed.flow))
    elif relaxed.fractions <= PARAMETERS.fractions / (10 if is_hard else 1):
        arcs = relaxed.likely_arcs(PARAMETERS.mip_arcs)
        best = offer(
            best,
            monitor,
            exact.solve_mip(instance, monitor, arcs, best.routing, 1, best.near_enough(monitor), first_day),
        )
    else:  # a longer one is no easier, so all that is left to gain is the bound of the longest
        return replace(best, tried_days=instance.horizon - bool(first_day and not is_hard))
    return replace(best, tried_days=days, ending_days=days if best.profit > before else best.ending_days)


def _relaxed(best: Incumbent, monitor: Monitor, first_day: int) -> LpSolution | None:
    """The LP from `first_day`, on the plan's own arcs and those of little slack, and then on those that it asks for."""
    instance, lanes = best.instance, best.priced.lanes
    _, rest, left = split_at(instance, best.routing, first_day)
    if len(rest.wagons) > PARAMETERS.lp_arcs:
        return None
    prices = best.prices_by_day.get(first_day, best.proof.prices) if first_day else best.proof.prices
    prices, reach = valid_prices(left.limits, prices), PARAMETERS.ending_reach * instance.money
    at = with_best_lanes(instance, monitor, potentials(instance, lanes, left, prices), left, prices, lanes.keys, reach)
    arcs, _ = distinct_arcs(rest.arcs, arcs_within(at, reach))
    if not 0 < len(arcs.tail) <= PARAMETERS.lp_arcs or not (relaxed := exact.solve_lp(instance, monitor, arcs, left)):
        return None
    # Columns are worth adding to a large LP only for the whole horizon, where its prices also prove a bound.
    is_worth_it = not first_day or (
        len(arcs.tail) <= PARAMETERS.small_set and relaxed.fractions <= PARAMETERS.fractions
    )
    enough = best.proof.bound - best.gap / 10 if monitor.options.gap and not first_day else np.inf
    return exact.with_columns_generated(instance, monitor, relaxed, left, lanes, enough) if is_worth_it else relaxed

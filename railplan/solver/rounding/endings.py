"""Plans the end of a plan again with HiGHS, from an ever earlier day.

Towards the horizon a wagon has few loads left to make up for a rounding, so that is where a dive loses most. It is also
where the LP is small and its answer nearly whole. On an easy case the endings reach back to the first day.
"""

from dataclasses import replace

from railplan.solver.exact import finish
from railplan.solver.exact.finish import LpSolution
from railplan.solver.limits import valid_prices
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import EndingSize
from railplan.solver.prices.proof import (
    TrustRegion,
    arcs_within,
    nearest_arcs,
    potentials,
    prove,
    whole,
    with_best_lanes,
)
from railplan.solver.rounding.best import Incumbent, offer, with_prices
from railplan.solver.routing import distinct_arcs, split_at, with_standing
from railplan.solver.trace import trace


def by_endings(best: Incumbent, monitor: Monitor, ending: EndingSize, most_days: int | None = None) -> Incumbent:
    """From the longest ending that this plan has had, until the gap is reached or one is too hard."""
    instance, parameters = best.instance, best.instance.parameters
    days = max(best.ending_days, parameters.first_ending_days)
    while not (best.is_within(monitor.options.gap) or monitor.out_of_time):
        first_day = max(instance.horizon - days, 0)
        if not (relaxed := _relaxed(best, monitor, first_day, ending)):
            break
        if not first_day:
            best = replace(_with_proof(best, monitor, relaxed), lp_is_whole=not relaxed.fractions)
        if relaxed.fractions > (ending.fractions if relaxed.used <= parameters.used_mip_arcs else 0):
            break
        if relaxed.fractions:
            enough = parameters.mip_gap_share * monitor.options.gap * best.stake
            arcs = relaxed.likely_arcs(parameters.unused_mip_arcs)
            found = finish.solve_mip(instance, monitor, arcs, best.routing, parameters.ending_nodes, enough, first_day)
        else:
            found = finish.continued(instance, best.routing, first_day, relaxed.arcs, relaxed.flow)
        best = replace(offer(best, monitor, found), ending_days=days)
        trace("ending", first_day=first_day, profit=best.profit, bound=best.proof.bound)
        if not first_day or days == most_days:
            break
        days = round(days * parameters.ending_growth)
    return best


def by_exact_prices(best: Incumbent, monitor: Monitor, *sizes: EndingSize) -> Incumbent:
    """The whole LP's own dual prices, however far from whole its answer is, at the first of the `sizes` that holds it.

    It starts from as many arcs as it may, since an LP that lacks the wagons' next best chains has wild prices. It
    may grow to the last of the sizes.
    """
    instance, lanes, share = best.instance, best.priced.lanes, best.instance.parameters.first_price_arcs
    used = with_standing(instance, best.routing).arcs
    if not (ending := next((size for size in sizes if len(used.tail) <= share * size.arcs), None)):
        return best
    near = nearest_arcs(instance, lanes, best.proof.prices, best.gap, int(share * ending.arcs), monitor.threads)
    if not (relaxed := finish.solve_lp(instance, monitor, distinct_arcs(used, near or used)[0], whole(instance))):
        return best
    enough, ending = best.proof.bound - instance.parameters.price_gain * best.gap, ending._replace(arcs=sizes[-1].arcs)
    relaxed = finish.with_columns_generated(instance, monitor, relaxed, whole(instance), lanes, ending, enough)
    if not relaxed.fractions:
        best = offer(best, monitor, finish.rounded_routing(relaxed.arcs, relaxed.flow))
    best = _with_proof(best, monitor, relaxed)
    trace("exact", profit=best.profit, bound=best.proof.bound)
    return best


def _relaxed(best: Incumbent, monitor: Monitor, first_day: int, ending: EndingSize) -> LpSolution | None:
    """The LP from `first_day`, on the plan's own arcs and those of little slack, and then on those that it asks for."""
    instance, lanes = best.instance, best.priced.lanes
    _, rest, left = split_at(instance, best.routing, first_day)
    if not 0 < len(rest.wagons) <= ending.arcs:
        return None
    prices = valid_prices(
        left.limits, best.prices_by_day.get(first_day, best.proof.prices) if first_day else best.proof.prices
    )
    near = TrustRegion(instance.money, instance.parameters.ending_reach, 0)
    at = with_best_lanes(
        instance, potentials(instance, lanes, left, prices), left, prices, lanes.keys, near, monitor.threads
    )
    arcs, _ = distinct_arcs(rest.arcs, arcs_within(at, near.reach * near.tau))
    relaxed = finish.solve_lp(instance, monitor, arcs, left) if len(arcs.tail) <= ending.arcs else None
    # A large LP is solved again only for the whole horizon, where its prices also prove a bound.
    if (
        relaxed
        and relaxed.fractions <= ending.fractions
        and (not first_day or len(arcs.tail) <= instance.parameters.small_set)
    ):
        return finish.with_columns_generated(instance, monitor, relaxed, left, lanes, ending)
    return relaxed


def _with_proof(best: Incumbent, monitor: Monitor, relaxed: LpSolution) -> Incumbent:
    proof, _ = prove(best.instance, best.priced.lanes, relaxed.prices, monitor.threads)
    return with_prices(best, monitor, replace(best.priced, first_proof=proof))

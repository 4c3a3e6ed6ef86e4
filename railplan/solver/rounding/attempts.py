"""Each function is one attempt to narrow the gap, and returns the best that is known after it."""

from dataclasses import replace

from railplan.solver.exact import finish
from railplan.solver.kernels.grid import Arcs
from railplan.solver.monitor import Monitor
from railplan.solver.priced import priced_by
from railplan.solver.prices.level import Level
from railplan.solver.prices.proof import all_arcs_within, nearest_arcs
from railplan.solver.prices.search import cool, open_search
from railplan.solver.prices.working_set import no_trend
from railplan.solver.rounding.best import Incumbent, offer, with_prices
from railplan.solver.rounding.dive import Dive, dive
from railplan.solver.rounding.early_start import leave_early
from railplan.solver.rounding.empties import may_run_needlessly, reroute_empties
from railplan.solver.rounding.endings import by_endings
from railplan.solver.rounding.groups import with_days_chosen
from railplan.solver.rounding.tuner import DiveSettings
from railplan.solver.routing import NO_RUNS, routed_profit
from railplan.solver.trace import trace

_ROUNDING = 1e-9  # of the typical amount, in a slack


def by_dive(best: Incumbent, monitor: Monitor, settings: DiveSettings, first_day: int) -> Incumbent:
    """Plan again from `first_day`."""
    prices = best.prices_by_day.get(first_day, best.proof.prices)
    dived = dive(best.instance, monitor, settings, prices, best.priced.lanes, best.routing, first_day)
    return _offer_dive(best, monitor, dived, settings)


def by_new_group_days(best: Incumbent, monitor: Monitor, settings: DiveSettings) -> Incumbent:
    instance = replace(best.instance, parameters=best.instance.parameters.for_groups())
    start = Level(
        instance.money / instance.parameters.group_coldness,
        best.proof.prices,
        best.priced.lanes,
        no_trend(instance),
        widened=settings.widened,
    )
    narrowed, level = with_days_chosen(instance, monitor, start, settings.seed)
    return _offer_dive(
        best, monitor, dive(narrowed, monitor, settings, level.prices, level.lanes, NO_RUNS, 0), settings
    )


def by_colder_prices(best: Incumbent, monitor: Monitor, gap: float) -> Incumbent:
    """Until the bound's own error is `gap` of it."""
    search = best.priced.search
    return (
        with_prices(best, monitor, priced_by(best.instance, cool(best.instance, monitor, search, gap)))
        if search
        else best
    )


def by_reheated_prices(best: Incumbent, monitor: Monitor, gap: float) -> Incumbent:
    """Search again from a warm start, more strictly. A price that misses by few wagons can freeze far from home."""
    instance, search = best.instance, best.priced.search
    if not search:
        return best
    strict = replace(instance, parameters=replace(instance.parameters, allowed_miss=instance.parameters.strict_miss))
    search = cool(strict, monitor, open_search(strict, monitor, best.proof.prices), gap)
    return with_prices(best, monitor, priced_by(instance, search))


def by_nearest_arcs(best: Incumbent, monitor: Monitor) -> Incumbent:
    """A MIP on the plan's own arcs and those of least slack, where the best chains alone are not too many for one."""
    instance, parameters = best.instance, best.instance.parameters
    if len(best.routing.wagons) > parameters.near_arcs:
        return best
    arcs = nearest_arcs(instance, best.priced.lanes, best.proof.prices, best.gap, parameters.near_arcs, monitor.threads)
    return best if arcs is None else _offer_mip(best, monitor, arcs, parameters.near_nodes)


def by_all_rival_arcs(best: Incumbent, monitor: Monitor) -> Incumbent:
    """A finished search among these gives the best possible plan."""
    parameters = best.instance.parameters
    arcs = _rival_arcs(best, monitor, parameters.rival_arcs)
    return (
        best
        if arcs is None
        else _offer_mip(
            best, monitor, arcs, parameters.rival_nodes if monitor.options.gap else parameters.exhaustive_nodes
        )
    )


def with_ties_settled(best: Incumbent, monitor: Monitor) -> Incumbent:
    instance, parameters = best.instance, best.instance.parameters
    if not monitor.out_of_time and (arcs := _rival_arcs(best, monitor, parameters.tie_arcs)) is not None:
        found = finish.solve_mip(instance, monitor, arcs, best.routing, parameters.rival_nodes, enough=None)
        best = offer(best, monitor, found, ties_win=True)
    return best if monitor.overdue else offer(best, monitor, leave_early(instance, best.routing), ties_win=True)


def _rival_arcs(best: Incumbent, monitor: Monitor, most: int) -> Arcs | None:
    """A plan as good as this one uses no arc whose slack exceeds the gap. None if over `most` arcs are left."""
    if len(best.routing.wagons) > most:
        return None
    reach = best.gap + _ROUNDING * best.instance.money
    return all_arcs_within(best.instance, best.priced.lanes, best.proof.prices, reach, most, monitor.threads)


def _offer_mip(best: Incumbent, monitor: Monitor, arcs: Arcs, nodes: int) -> Incumbent:
    enough = best.instance.parameters.mip_gap_share * monitor.options.gap * best.stake
    best = offer(best, monitor, finish.solve_mip(best.instance, monitor, arcs, best.routing, nodes, enough))
    trace("mip", arcs=len(arcs.tail), profit=best.profit, bound=best.proof.bound)
    return best


def _offer_dive(best: Incumbent, monitor: Monitor, dived: Dive, settings: DiveSettings) -> Incumbent:
    """A plan that is to be compared with an earlier dive's needs the same chance of a good ending."""
    best, routing = with_prices(best, monitor, best.priced.finished()), dived.routing
    will_do = replace(best, profit=routed_profit(best.instance, routing)).is_within(monitor.options.gap)
    if not monitor.out_of_time and (not will_do or may_run_needlessly(best.instance, routing, settings.tau)):
        routing = reroute_empties(best.instance, monitor, routing, best.proof.prices, best.priced.lanes)
    best, profit = replace(best, hurried=best.hurried or dived.hurried), routed_profit(best.instance, routing)
    trace("plan", first_day=min(dived.prices_by_day), profit=profit, bound=best.proof.bound)
    found = Incumbent(best.priced, routing, profit, best.hurried, best.prices_by_day | dived.prices_by_day)
    if settings.seed:  # on a large case, it is not worth trying again an ending that was too hard
        most_days = best.ending_days if best.instance.is_large else None
        found = by_endings(found, monitor, best.instance.parameters.quick_ending, most_days)
    monitor.report(profit=found.profit)
    return found if found.profit > best.profit else replace(best, priced=found.priced)

"""The best plan and proof so far, and the attempts to narrow the gap. Each returns the best that is known after it."""

from dataclasses import dataclass, field, replace

from railplan.model.options import GAP_NOISE
from railplan.network.model import Floats, Proof
from railplan.solver import exact
from railplan.solver.exact import LpSolution
from railplan.solver.instance import Instance, valid_prices, whole
from railplan.solver.kernels.arcs import Arcs
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import EndingSize
from railplan.solver.prices.proof import (
    TrustRegion,
    all_arcs_within,
    arcs_within,
    nearest_arcs,
    potentials,
    prove,
    with_best_lanes,
)
from railplan.solver.prices.search import Level, Priced, cool, open_search, priced_by
from railplan.solver.prices.working_set import no_trend
from railplan.solver.rounding.dive import Dive, DiveSettings, dive
from railplan.solver.rounding.groups import with_days_chosen
from railplan.solver.rounding.polish import leave_early, may_run_needlessly, reroute_empties
from railplan.solver.routing import NO_RUNS, Routing, distinct_arcs, routed_profit, split_at, with_standing
from railplan.solver.trace import trace

_PROFIT_NOISE = 1e-11  # of a profit, from adding in another order
_SLACK_NOISE = 1e-9  # of the typical amount, in a slack


@dataclass(frozen=True, eq=False)
class Incumbent:
    priced: Priced
    routing: Routing
    profit: float
    hurried: bool = False  # a dive ran short of time
    prices_by_day: dict[int, Floats] = field(default_factory=dict)  # of the dives that made the plan
    ending_days: int = 0  # the most days at its end that HiGHS has planned again
    lp_is_whole: bool = False  # the last ending from the first day had no fractions, so luck is unlikely to help

    @property
    def instance(self) -> Instance:
        return self.priced.instance

    @property
    def proof(self) -> Proof:
        return self.priced.first_proof

    @property
    def gap(self) -> float:
        """In money."""
        return self.proof.bound - self.profit

    @property
    def stake(self) -> float:
        search = self.priced.search
        return self.instance.stake(self.proof.bound, search.levels[-1].turnover if search else 0.0)

    def is_within(self, gap: float) -> bool:
        """Both as the summary measures it and as a share of the stake."""
        return self.gap <= (gap + GAP_NOISE) * min(self.stake, abs(self.proof.bound))


def offer(best: Incumbent, monitor: Monitor, routing: Routing, ties_win: bool = False) -> Incumbent:
    profit = routed_profit(best.instance, routing)
    if profit > best.profit - ties_win * _PROFIT_NOISE * max(abs(best.profit), best.instance.money):
        best = replace(best, routing=routing, profit=profit)
    monitor.report(profit=best.profit)
    return best


def with_prices(best: Incumbent, monitor: Monitor, priced: Priced) -> Incumbent:
    monitor.report(bound=priced.first_proof.bound)
    return replace(best, priced=priced) if priced.first_proof.bound <= best.proof.bound else best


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
    nodes = parameters.rival_nodes if monitor.options.gap else parameters.exhaustive_nodes
    return best if arcs is None else _offer_mip(best, monitor, arcs, nodes)


def with_ties_settled(best: Incumbent, monitor: Monitor) -> Incumbent:
    instance, parameters = best.instance, best.instance.parameters
    if not monitor.out_of_time and (arcs := _rival_arcs(best, monitor, parameters.tie_arcs)) is not None:
        found = exact.solve_mip(instance, monitor, arcs, best.routing, parameters.rival_nodes, enough=None)
        best = offer(best, monitor, found, ties_win=True)
    return best if monitor.overdue else offer(best, monitor, leave_early(instance, best.routing), ties_win=True)


def by_endings(best: Incumbent, monitor: Monitor, ending: EndingSize, most_days: int | None = None) -> Incumbent:
    """Plan the last days again with HiGHS, from an ever earlier day, until the gap is reached or an ending is too hard.

    Towards the horizon a wagon has few loads left to make up for a rounding, so that is where a dive loses most. It is
    also where the LP is small and its answer nearly whole. On an easy case the endings reach back to the first day.
    """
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
            found = exact.solve_mip(instance, monitor, arcs, best.routing, parameters.ending_nodes, enough, first_day)
        else:
            found = exact.continued(instance, best.routing, first_day, relaxed.arcs, relaxed.flow)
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
    if not (relaxed := exact.solve_lp(instance, monitor, distinct_arcs(used, near or used)[0], whole(instance))):
        return best
    enough, ending = best.proof.bound - instance.parameters.price_gain * best.gap, ending._replace(arcs=sizes[-1].arcs)
    relaxed = exact.with_columns_generated(instance, monitor, relaxed, whole(instance), lanes, ending, enough)
    if not relaxed.fractions:
        best = offer(best, monitor, exact.rounded_routing(relaxed.arcs, relaxed.flow))
    best = _with_proof(best, monitor, relaxed)
    trace("exact", profit=best.profit, bound=best.proof.bound)
    return best


def _rival_arcs(best: Incumbent, monitor: Monitor, most: int) -> Arcs | None:
    """A plan as good as this one uses no arc whose slack exceeds the gap. None if over `most` arcs are left."""
    if len(best.routing.wagons) > most:
        return None
    reach = best.gap + _SLACK_NOISE * best.instance.money
    return all_arcs_within(best.instance, best.priced.lanes, best.proof.prices, reach, most, monitor.threads)


def _offer_mip(best: Incumbent, monitor: Monitor, arcs: Arcs, nodes: int) -> Incumbent:
    enough = best.instance.parameters.mip_gap_share * monitor.options.gap * best.stake
    best = offer(best, monitor, exact.solve_mip(best.instance, monitor, arcs, best.routing, nodes, enough))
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
    relaxed = exact.solve_lp(instance, monitor, arcs, left) if len(arcs.tail) <= ending.arcs else None
    # A large LP is solved again only for the whole horizon, where its prices also prove a bound.
    if (
        relaxed
        and relaxed.fractions <= ending.fractions
        and (not first_day or len(arcs.tail) <= instance.parameters.small_set)
    ):
        return exact.with_columns_generated(instance, monitor, relaxed, left, lanes, ending)
    return relaxed


def _with_proof(best: Incumbent, monitor: Monitor, relaxed: LpSolution) -> Incumbent:
    proof, _ = prove(best.instance, best.priced.lanes, relaxed.prices, monitor.threads)
    return with_prices(best, monitor, replace(best.priced, first_proof=proof))

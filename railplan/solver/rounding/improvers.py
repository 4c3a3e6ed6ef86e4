"""The ways to narrow the gap. Each takes the best that is known and the number of its try, and gives the best after."""

from collections.abc import Callable
from dataclasses import replace

from railplan.solver import exact
from railplan.solver.kernels.arcs import Arcs
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.certain import cooled, open_search
from railplan.solver.prices.proof import all_arcs_within
from railplan.solver.rounding.attempt import by_dive
from railplan.solver.rounding.ending import by_ending
from railplan.solver.rounding.incumbent import Incumbent, offer
from railplan.solver.rounding.polish import leave_early

_SLACK_NOISE = 1e-9  # of the typical amount, in a slack


def by_colder_prices(best: Incumbent, monitor: Monitor, attempt: int) -> Incumbent:
    """No plan can mend a loose bound, so the search goes on until little error is left in it."""
    if attempt > 1 or not _is_worth_proving(best, monitor):
        return best
    return replace(best, priced=cooled(best.priced, monitor, _least_error(monitor)))


def by_new_search(best: Incumbent, monitor: Monitor, attempt: int) -> Incumbent:
    """A price that misses by few wagons can freeze far from home. So warm up again, and let flows miss far fewer."""
    if attempt > 1 or not _is_worth_proving(best, monitor):
        return best
    opened = open_search(best.instance, monitor, best.proof.prices)
    again = cooled(opened, monitor, _least_error(monitor), PARAMETERS.strict_care)
    return replace(best, priced=again) if again.proof.bound <= best.proof.bound else best


def by_rival_arcs(best: Incumbent, monitor: Monitor, attempt: int) -> Incumbent:
    """A MIP on all the arcs that a better plan could use, if they are few. A finished search gives the best plan."""
    if best.gap >= best.rivals_gap:
        return best
    best = replace(best, rivals_gap=best.gap)
    if (arcs := _rival_arcs(best, monitor, PARAMETERS.mip_arcs)) is None:
        return best
    nodes = PARAMETERS.mip_nodes if monitor.options.gap else exact.EXHAUSTIVE
    return offer(
        best, monitor, exact.solve_mip(best.instance, monitor, arcs, best.routing, nodes, best.near_enough(monitor))
    )


Improver = Callable[[Incumbent, Monitor, int], Incumbent]
IMPROVERS: tuple[Improver, ...] = (by_colder_prices, by_ending, by_dive, by_new_search, by_rival_arcs)


def with_ties_settled(best: Incumbent, monitor: Monitor) -> Incumbent:
    instance = best.instance
    if not monitor.out_of_time and (arcs := _rival_arcs(best, monitor, PARAMETERS.tie_arcs)) is not None:
        found = exact.solve_mip(instance, monitor, arcs, best.routing, PARAMETERS.mip_nodes, enough=None)
        best = offer(best, monitor, found, ties_win=True)
    return best if monitor.overdue else offer(best, monitor, leave_early(instance, best.routing), ties_win=True)


def _is_worth_proving(best: Incumbent, monitor: Monitor) -> bool:
    """Not if HiGHS found the prices, nor where groups keep the gap far wider than the bound's error."""
    is_hopeless = best.instance.has_groups and best.gap > PARAMETERS.loose_gap * best.stake and monitor.options.gap > 0
    return best.priced.search is not None and not is_hopeless


def _least_error(monitor: Monitor) -> float:
    return PARAMETERS.bound_error**2 * max(monitor.options.gap, PARAMETERS.finest_gap)


def _rival_arcs(best: Incumbent, monitor: Monitor, most: int) -> Arcs | None:
    """A plan as good as this one uses no arc whose slack exceeds the gap. None if over `most` arcs are left."""
    if len(best.routing.wagons) > most:
        return None
    reach = best.gap + _SLACK_NOISE * best.instance.money
    return all_arcs_within(best.instance, best.priced.lanes, best.proof.prices, reach, most, monitor.threads)

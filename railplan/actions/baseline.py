"""What a daily best assignment of wagons to loads earns on the same case. A plan's gain is measured against it."""

from collections.abc import Callable
from dataclasses import replace

from railplan.case.model import Settings
from railplan.network.arcs import with_arcs
from railplan.network.model import Network
from railplan.plan.figures import figures_of
from railplan.plan.model import Figures, Plan
from railplan.solve.monitor import Monitor


def start_baseline(settings: Settings, network: Network, monitor: Monitor) -> Callable[[Plan], Plan]:
    """What it returns adds the baseline's figures to a plan. A second thread works them out meanwhile.

    A baseline that the time limit cut short would flatter the plan, so it is left out.
    """
    from railplan.solve.baseline.daily_assignment import daily_assignment

    def figures() -> tuple[Figures, Figures] | tuple[None, None]:
        if monitor.overdue:
            return None, None
        runs = daily_assignment(network, stop=lambda: monitor.overdue)
        return (None, None) if monitor.overdue else figures_of(settings, network, with_arcs(network, runs))

    outcome = monitor.beside(figures)

    def with_baseline(plan: Plan) -> Plan:
        month, lookahead = outcome()
        return replace(plan, summary=replace(plan.summary, baseline_month=month, baseline_lookahead=lookahead))

    return with_baseline

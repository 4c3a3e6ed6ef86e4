"""The best plan and the best proof so far."""

from dataclasses import dataclass, field, replace

from railplan.model.options import GAP_NOISE
from railplan.network.model import Floats, Proof
from railplan.solver.instance import Instance, stake_of
from railplan.solver.monitor import Monitor
from railplan.solver.prices.certain import Priced
from railplan.solver.routing import Routing, routed_profit

_PROFIT_NOISE = 1e-11  # of a profit, from adding in another order


@dataclass(frozen=True, eq=False)
class Incumbent:
    priced: Priced
    routing: Routing
    profit: float
    hurried: bool = False  # the time was too short for the work
    prices_by_day: dict[int, Floats] = field(default_factory=dict)  # of the dives that made the plan
    tried_days: int = 0  # the most days at its end that HiGHS has planned again
    ending_days: int = 0  # and the most with which that gained
    rivals_gap: float = float("inf")  # at which the arcs of better plans were last searched

    @property
    def instance(self) -> Instance:
        return self.priced.instance

    @property
    def proof(self) -> Proof:
        return self.priced.proof

    @property
    def gap(self) -> float:
        """In money."""
        return self.proof.bound - self.profit

    @property
    def stake(self) -> float:
        search = self.priced.search
        return stake_of(self.proof.bound, search.level.turnover if search else 0.0)

    def excess(self, monitor: Monitor) -> float:
        """The money by which the gap is wider than was asked, as the summary measures it or as a share of the stake."""
        return max(self.gap - (monitor.options.gap + GAP_NOISE) * min(self.stake, abs(self.proof.bound)), 0.0)

    def near_enough(self, monitor: Monitor) -> float:
        """The money within which a MIP may stop: a tenth of the gap asked for."""
        return monitor.options.gap * self.stake / 10


def offer(best: Incumbent, monitor: Monitor, routing: Routing, ties_win: bool = False) -> Incumbent:
    profit = routed_profit(best.instance, routing)
    if profit > best.profit - ties_win * _PROFIT_NOISE * max(abs(best.profit), best.instance.money):
        best = replace(best, routing=routing, profit=profit)
    monitor.report(profit=best.profit)
    return best


def with_proof(best: Incumbent, monitor: Monitor, proof: Proof) -> Incumbent:
    monitor.report(bound=proof.bound)
    return replace(best, priced=replace(best.priced, proof=proof)) if proof.bound <= best.proof.bound else best

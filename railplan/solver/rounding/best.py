"""The best plan and the best proof so far."""

from dataclasses import dataclass, field, replace

from railplan.model.options import GAP_NOISE
from railplan.network.model import Floats, Proof
from railplan.solver.model import Instance
from railplan.solver.monitor import Monitor
from railplan.solver.priced import Priced
from railplan.solver.routing import Routing, routed_profit

_NOISE = 1e-11  # of a profit, from adding in another order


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
    if profit > best.profit - ties_win * _NOISE * max(abs(best.profit), best.instance.money):
        best = replace(best, routing=routing, profit=profit)
    monitor.report(profit=best.profit)
    return best


def with_prices(best: Incumbent, monitor: Monitor, priced: Priced) -> Incumbent:
    monitor.report(bound=priced.first_proof.bound)
    return replace(best, priced=priced) if priced.first_proof.bound <= best.proof.bound else best

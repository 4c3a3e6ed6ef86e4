"""The two solving stages in order: prices and a bound, and then whole wagons until the gap is reached."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
import polars as pl

from railplan.network.arcs import count_arcs
from railplan.network.model import Floats, Ints, Network, Proof, Solution
from railplan.solve import exact
from railplan.solve.dive import Care, Dive
from railplan.solve.early_start import leave_early
from railplan.solve.empties import reroute_empties
from railplan.solve.limits import lowest_prices
from railplan.solve.monitor import Monitor
from railplan.solve.passes import FAR
from railplan.solve.price_search import PriceSearch, opening_coldness, opening_prices
from railplan.solve.pricing import Pricer
from railplan.solve.routing import NO_RUNS, Routing, profit_of, routing_of, runs_of

TINY_ARCS = 1500  # a model up to this size goes to HiGHS whole
SMALL_ARCS = 4000  # a working set up to this size can be solved exactly in seconds
_TIE_ARCS = 1500  # up to this many, HiGHS also settles ties exactly
_MIP_NODES = (200, 100_000)  # where some gap is allowed, and where none is; nodes, not seconds, so that plans repeat
_BOUND_SHARE = 0.25  # of the gap asked for, left to the bound's own error
_FINEST_GAP = 1e-5  # the price search and the dives aim no lower
_LOOSE_GAP = 1e-3  # from here up, a dive may fix a whole day at once
_PATIENCE = 8  # dives in a row that close less than a twentieth of the gap


class Solver:
    """Call `find_prices`, `offer` any known plan, call `find_wagons`, and read `solution`."""

    def __init__(self, network: Network, monitor: Monitor) -> None:
        self.monitor, self.pricer = monitor, Pricer(network, monitor.threads)
        self.tiny = count_arcs(network) <= TINY_ARCS
        self.aim = max(monitor.options.gap, _FINEST_GAP)
        self.search: PriceSearch | None = None
        self.routing, self.profit = NO_RUNS, profit_of(self.pricer, NO_RUNS)
        self.timed_out = False

    def find_prices(self, start: tuple[Floats, float] | None = None, gap: float = 0.0) -> None:
        """Find the prices that prove the bound, well enough for the gap asked for, or for `gap` if that is wider.

        `start` has prices that are roughly right, and the coldness at which they are.
        """
        pricer, monitor = self.pricer, self.monitor
        if not pricer.supply.any():
            self.proof = pricer.prove(lowest_prices(pricer.limits))
        elif self.tiny or monitor.options.method == "full":
            relaxed = exact.solve_lp(pricer, monitor, exact.every_arc(pricer))
            self.proof = relaxed.proof if relaxed else pricer.prove(np.zeros(len(pricer.limits.most)))
            if relaxed and relaxed.routing:
                self._keep_if_better(relaxed.routing)
        else:
            prices, coldness = start or (opening_prices(pricer), opening_coldness(pricer))
            self.search = PriceSearch(pricer, monitor, prices, coldness)
            self.proof = self.search.run(_BOUND_SHARE * max(self.aim, gap))
            self.timed_out = self.search.cut_short
        monitor.report(bound=self.proof.bound)

    def offer(self, runs: pl.DataFrame) -> None:
        """A plan to fall back on, such as the dispatcher's."""
        self._keep_if_better(routing_of(self.pricer, runs))

    def find_wagons(self) -> None:
        """Improve the plan until the gap is reached, stops closing, or time is up."""
        if not self.pricer.supply.any():
            return
        if self.tiny:
            arcs = exact.every_arc(self.pricer)
            self._keep_if_no_worse(exact.solve_mip(self.pricer, self.monitor, arcs, self.routing, _MIP_NODES[1], True))
            return
        for _ in self._improvements():
            if self.monitor.gap_reached or self.monitor.out_of_time:
                break
        self._settle_ties()

    def solution(self, runs: pl.DataFrame | None = None) -> Solution:
        """The best plan found, or else `runs`, with the proof."""
        pricer = self.pricer
        routing = self.routing if runs is None else routing_of(pricer, runs)
        potentials = pricer.exact_potentials(self.proof.prices, pricer.supply)
        cost = pricer.by_day(potentials.cost)[: pricer.horizon].transpose(1, 0, 2)
        fetch_cost = np.where(cost < FAR / 2, cost, np.inf)
        timed_out = self.timed_out or self.monitor.out_of_time
        return Solution(runs_of(pricer, routing), profit_of(pricer, routing), self.proof, fetch_cost, timed_out)

    def _improvements(self) -> Iterator[None]:
        """Ways to close the gap, the cheapest first. Yields after each, so that the caller can stop."""
        if self.monitor.out_of_time:
            return
        care = self._first_care()
        prices_by_day = self._dive(care, self.proof.prices, 0)
        yield
        if self.search:
            self._keep_proof(self.search.run(_BOUND_SHARE * self.aim / 5))
            yield
        failures = 0
        for seed, share in enumerate(cycle([0.6, 0.4, 0.0, 0.5, 0.25, 0.0]), start=1):
            day, gap = int(share * self.pricer.horizon), self.proof.bound - self.profit
            finer = Care(care.tau / (1 + seed % 2), care.tolerance / 2, care.batches + 1, care.rounds + 2, seed)
            prices_by_day |= self._dive(finer, prices_by_day.get(day, self.proof.prices), day)
            yield
            failures = failures + 1 if self.proof.bound - self.profit > 0.95 * gap else 0
            if failures == _PATIENCE:
                break
        yield from self._exact_finish()

    def _first_care(self) -> Care:
        """A dive loses about a third of τ on each wagon, so τ follows from the gap that a wagon may lose."""
        pricer = self.pricer
        allowance = self.aim * abs(self.proof.bound) / pricer.supply.sum()
        tau = float(np.clip(0.8 * allowance, pricer.money / 200_000, pricer.money / 300))
        if self.search and self.search.cut_short:
            tau = max(tau, self.search.tau)
        return Care(tau, tolerance=min(self.aim / 2, 1e-3), batches=1 if self.aim >= _LOOSE_GAP else 2, rounds=4)

    def _dive(self, care: Care, prices: Floats, first_day: int) -> dict[int, Floats]:
        """Plan again from `first_day`. Returns the prices of each day if the plan got better."""
        dive = Dive(self.pricer, self.monitor, care, prices)
        routing = dive.run(self.routing, first_day)
        self.timed_out |= dive.hurried
        if not self.monitor.out_of_time:
            routing = reroute_empties(self.pricer, self.monitor, routing, self.proof.prices)
        return dive.prices_by_day if self._keep_if_better(routing) else {}

    def _exact_finish(self) -> Iterator[None]:
        pricer, monitor = self.pricer, self.monitor
        self._keep_proof(exact.exact_proof(pricer, monitor, self.proof, SMALL_ARCS))
        yield
        if (arcs := self._rival_arcs(SMALL_ARCS)) is not None:
            nodes = _MIP_NODES[monitor.options.gap == 0]
            self._keep_if_better(exact.solve_mip(pricer, monitor, arcs, self.routing, nodes, False))

    def _settle_ties(self) -> None:
        pricer, monitor = self.pricer, self.monitor
        if not monitor.out_of_time and (arcs := self._rival_arcs(_TIE_ARCS)) is not None:
            self._keep_if_no_worse(exact.solve_mip(pricer, monitor, arcs, self.routing, _MIP_NODES[0], True))
        self._keep_if_no_worse(leave_early(pricer, self.routing))

    def _rival_arcs(self, most: int) -> Ints | None:
        """A plan as good as this one uses no arc whose slack exceeds the gap. None if over `most` arcs are left."""
        if len(self.routing.wagons) > most:
            return None
        reach = self.proof.bound - self.profit + 1e-9 * self.pricer.money
        return self.pricer.all_arcs_within(self.proof, reach, most)

    def _keep_proof(self, proof: Proof) -> None:
        self.proof = min(self.proof, proof, key=lambda candidate: candidate.bound)
        self.monitor.report(bound=self.proof.bound)

    def _keep_if_better(self, routing: Routing, margin: float = 0.0) -> bool:
        profit = profit_of(self.pricer, routing)
        if better := profit > self.profit + margin:
            self.routing, self.profit = routing, profit
        self.monitor.report(profit=self.profit)
        return better

    def _keep_if_no_worse(self, routing: Routing) -> None:
        self._keep_if_better(routing, -1e-11 * max(abs(self.profit), self.pricer.money))

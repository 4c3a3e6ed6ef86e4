"""The two stages of the one solve: prices with the bound that they prove, and then whole wagons.

Pins, repair dates and issued orders are input to the second stage, as a replan's orders are. The bound stays that of
the case without them, so that anyone can check it.
"""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from railplan.model.spread import runs_late
from railplan.network.arcs import summed
from railplan.network.model import RUNS, Network, Start
from railplan.network.rules.given_orders import less, network_left
from railplan.planning.choices.chosen import Chosen
from railplan.planning.held_orders import held_orders, issued_arcs, possible
from railplan.planning.pins.costs import dates_warnings, pin_report
from railplan.planning.pins.fleet import fixed_runs, tied_orders, wagons_sent
from railplan.planning.pins.model import Pin
from railplan.planning.pins.ties import PinSet, Ties, has_ties
from railplan.planning.pricing import CertainPricing, DelayPricing, Pricing, Solved
from railplan.planning.terms import Holding, Terms
from railplan.solver.baseline import daily_assignment
from railplan.solver.monitor import Monitor

_DRAFT_SHARE = 0.4  # of the time that is left, under a limit, for a solve that another will follow


class Baseline:
    """A daily best assignment, made on a second thread. It is a first plan's yardstick, start and fallback."""

    def __init__(self, network: Network, monitor: Monitor, fixed: pl.DataFrame | None = None) -> None:
        """It takes the `fixed` RUNS as they are, and plans the other wagons."""
        self.network = network

        def find() -> tuple[pl.DataFrame, bool]:
            left = network if fixed is None else network_left(network, fixed)
            runs = daily_assignment(left, stop=lambda: monitor.overdue)
            if fixed is not None:
                runs = summed(runs, fixed).filter(pl.col("kind") != "standing")
            return runs, not monitor.overdue

        self._found = monitor.beside(find)

    @property
    def runs(self) -> pl.DataFrame:
        return self._found()[0]

    @property
    def is_whole(self) -> bool:
        """Whether the time limit let it finish."""
        return self._found()[1]


def priced(chosen: Chosen, monitor: Monitor, holding: Holding) -> Pricing:
    """The first stage."""
    given = chosen.case, chosen.network, monitor, chosen.start, holding, chosen.inherited
    return DelayPricing(*given) if runs_late(chosen.case) else CertainPricing(*given, chosen.draft is not None)


def find_whole_wagons(chosen: Chosen, terms: Terms, pricing: Pricing, baseline: Baseline | None) -> Solved:
    """The second stage. A replan under standing pins is one solve.

    A new pin takes another, since its cost is the difference from the plan without it. Dates that bind take one too.
    """
    network, monitor, holding, inherited = pricing.network, pricing.monitor, pricing.holding, pricing.inherited
    case, drafted, known = chosen.case, chosen.draft, chosen.start.runs
    known = drafted.runs if drafted else baseline.runs if known is None and baseline else known
    previous, ordered = (inherited.plan, inherited.runs) if inherited else (None, RUNS.to_frame())
    issued = issued_arcs(case, network, terms)

    def solve_free(monitor: Monitor) -> Solved:
        wagons = wagons_sent(network, possible(network, issued))
        orders = held_orders(network, ordered, holding, fixed := fixed_runs(wagons))
        keep = drafted is not None or (pricing.old_plan_stands and less(fixed, ordered).is_empty())
        solved = pricing.solve(network, Start(pricing.prices, known), orders, keep, monitor)
        return replace(solved, tied=tied_orders(network, case.settings.start, wagons)) if wagons else solved

    def obeying(these: Sequence[Pin], draft: Solved | None, monitor: Monitor) -> tuple[Ties, Solved]:
        """Tied wagons follow the `draft`, or else the plan in force. A draft that obeys is the answer already."""
        guide = draft.solution if draft else pricing.proved(inherited.possible if inherited else ordered)
        ties = Ties(case, network, pins.fleet, these, issued, guide, previous, monitor, chosen.of_leases)
        if (holds := ties.hold_in_guide()) and draft:
            return ties, draft
        start, keep = Start(ties.prices_from(pricing.prices), guide.runs), holds and pricing.old_plan_stands
        while True:
            orders = held_orders(ties.network, ordered, holding, ties.fixed)._replace(whole=ties.whole)
            solved = pricing.solve(ties.network, start, orders, keep, monitor)
            if not ties.avoid_unfilled_groups(solved.solution.runs):
                return ties, solved

    if has_ties(case):
        pins = PinSet(case, network, previous, terms)
        # Prices cannot say which of many equal chains fit the trains, the delays and the frozen orders. A draft can.
        needs_draft = drafted or not inherited or pins.bind_whole_chains
        draft = solve_free(monitor.within(share=_DRAFT_SHARE)) if needs_draft else None
        ties, solved = obeying(pins.standing, draft, monitor.within(share=_DRAFT_SHARE if pins.new else 1.0))
        without_new = solved.solution
        warnings = dates_warnings(ties, draft.solution if draft else None, without_new)
        if pins.new:
            ties, solved = obeying(pins.all, solved, monitor.within())
        of_turns = {
            pin: loss for pin, loss in chosen.pins_lose(solved.solution.proof).items() if pin not in pins.earlier_costs
        }
        if of_turns and chosen.without:  # the plan without the new pins must not have their turns either
            other = chosen.without([pin.pin_id for pin in pins.new])
            found = find_whole_wagons(other, terms, priced(other, monitor.within(), holding), None).solution
            without_new = replace(found, profit=found.profit - other.cost + chosen.cost)
        report = pin_report(pins, ties, without_new, solved.solution, warnings, of_turns)
        tied = tied_orders(network, case.settings.start, ties.wagons)
        solved = replace(solved, pins=report, dated=ties.dated, tied=tied)
    else:
        solved = solve_free(monitor)
    return solved

"""Turns pins, repair dates and the ends of leases into input for the solve: limits, bans and fixed runs.

A pin that names no wagons binds the plan's totals, and becomes a limit or a ban. Any other ties single wagons to runs.
A tied wagon follows runs of the `guide`, the plan that the solve starts from, where those obey. Otherwise it takes the
way that loses least by the prices.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from railplan.model.case import Case, has_dates
from railplan.model.plan import Plan
from railplan.network.arcs import limit_use
from railplan.network.limits import dear_amount
from railplan.network.model import Flags, Floats, Ints, Network, Proof, Solution, Start
from railplan.network.rules.given_orders import less, network_left
from railplan.planning.held_orders import possible
from railplan.planning.pins.chains import Chains
from railplan.planning.pins.earlier import earlier_costs, old_orders_of, pinned_since, wagons_done
from railplan.planning.pins.fleet import IS_DATED, fixed_runs, placed_fleet
from railplan.planning.pins.graphs import Graphs, planned_arcs
from railplan.planning.pins.model import Pin, PinOutcome, TiedWagon, read_pins, with_counts
from railplan.planning.pins.totals import outcome_on_totals, pinned_network, prices_for, wagons_off
from railplan.planning.terms import Terms
from railplan.solver.monitor import Monitor
from railplan.solver.solver import find_prices

_SMALL_FLEET = 500  # wagons; in a fleet this small, one wagon moves the prices
_TRIES_AT_GROUPS = 3


def has_ties(case: Case) -> bool:
    is_due = case.locations is not None and "due" in case.fleet["condition"]
    return is_due or not case.pins.is_empty() or has_dates(case.fleet)


class PinSet:
    """A case's pins as they are now. The `standing` ones bound the previous plan too, and the others are `new`."""

    def __init__(self, case: Case, network: Network, previous: Plan | None, terms: Terms) -> None:
        self.rows, self.since = with_counts(case.pins), pinned_since(case, previous, terms.as_of)
        self.done = wagons_done(case.pins, previous, self.since, terms)
        self.all, self.senseless = read_pins(self.rows, case, network, self.done, terms.as_of)
        self.earlier_costs = earlier_costs(case.pins, previous)
        self.standing = [pin for pin in self.all if pin.pin_id in self.earlier_costs]
        self.new = [pin for pin in self.all if pin.pin_id not in self.earlier_costs]
        self.fleet = placed_fleet(case, network)
        # A date or a `forbid` binds a wagon up to the horizon, where a `send` or a `hold` binds its first steps.
        self.bind_whole_chains = not self.fleet.filter(IS_DATED).is_empty() or any(
            pin.action == "forbid" and not pin.binds_totals for pin in self.all
        )


class Ties:
    """Some pins, all dates and issued orders. `network` has the pins on totals, and `fixed` the tied wagons' runs."""

    def __init__(
        self,
        case: Case,
        free: Network,
        fleet: pl.DataFrame,
        pins: Sequence[Pin],
        issued: pl.DataFrame,
        guide: Solution,
        previous: Plan | None,
        monitor: Monitor,
        of_leases: pl.DataFrame | None = None,
    ) -> None:
        """`of_leases` are `planned_arcs` that leased wagons follow in place of the guide's, each with its lease."""
        self.case, self.free, self.guide, self.monitor = case, free, guide, monitor
        self.on_totals = [pin for pin in pins if pin.binds_totals]
        self._on_wagons = [pin for pin in pins if not pin.binds_totals]
        self.dear = dear_amount(free, guide.proof.worth)
        self._pinned = pinned_network(case, free, self.on_totals, self.dear)
        self._fleet, self._issued = fleet, issued
        self._planned = self._to_follow = planned_arcs(free, guide.runs)
        if of_leases is not None:
            self._to_follow = pl.concat([less(self._planned, of_leases), of_leases], how="diagonal")
        named = pl.concat([self._fleet.filter(IS_DATED)["wagon_number"], case.pins["wagon_number"]])
        self._old_orders = old_orders_of(previous, named.drop_nulls(), free)
        self._proof = replace(guide.proof, prices=self.prices_from(guide.proof.prices))
        self._closed: Ints = np.empty(0, np.intp)
        self._tries = 0
        self._tie()
        self._first_outcomes = self._chains.outcomes
        if free.supply.sum() <= _SMALL_FLEET and any(wagon.leaves_guide for wagon in self.wagons):
            self._proof = self._priced_without(self.wagons)
            self._tie()

    @property
    def whole(self) -> pl.DataFrame:
        """RUNS of the wagons that are tied up to the horizon."""
        return fixed_runs([wagon for wagon in self.wagons if wagon.at.day >= self.free.horizon])

    @property
    def dated(self) -> pl.DataFrame:
        """RUNS of the wagons that have a lease or a repair date."""
        return fixed_runs(
            [wagon for wagon in self.wagons if replace(wagon.restrictions, forbids=()) or wagon.repair_day is not None]
        )

    def prices_from(self, prices: Floats) -> Floats:
        """Prices of the network without pins, in the rows of this one."""
        return prices_for(self._pinned, self.free, prices)

    def hold_in_guide(self) -> bool:
        """Whether the guide obeys everything already."""
        has_chains = less(self.fixed, self._planned).is_empty()
        return has_chains and not any(wagons_off(self.free, self.guide.runs, pin) for pin in self.on_totals)

    def avoid_unfilled_groups(self, runs: pl.DataFrame) -> bool:
        """A tied wagon may be one of a least group. If no others could fill it up, the wagons are tied anew."""
        if not (unfilled := self._begun(runs)).any():
            return False
        self._tries += 1
        in_groups = np.flatnonzero(self._pinned.limits["group"].to_numpy() > 1)
        more = _but_last_day(self._pinned, unfilled) if self._tries < _TRIES_AT_GROUPS else in_groups
        self._closed = np.union1d(self._closed, more)
        self._tie()
        return True

    def outcomes(self, runs: pl.DataFrame) -> dict[str, PinOutcome]:
        """What has become of each pin in the solve's RUNS."""
        first = self._first_outcomes
        on_wagons = {pin: replace(own, estimate=first[pin].estimate) for pin, own in self._chains.outcomes.items()}
        on_totals = {pin.pin_id: outcome_on_totals(self.free, self.guide, runs, pin) for pin in self.on_totals}
        return on_wagons | on_totals

    def _tie(self) -> None:
        graphs = Graphs(self._pinned, self._proof, self._to_follow, self.dear, self._closed)
        self._chains = Chains(graphs, self._fleet, self._old_orders, self.case.settings.start)
        self._chains.tie(self._on_wagons)
        allowed = self._chains.unbound(self._issued)
        self._chains.send(
            possible(network_left(self._pinned, fixed_runs(self._chains.wagons())), allowed)
            if allowed.height
            else allowed
        )
        self._chains.finish()
        self.wagons = self._chains.wagons()
        self.fixed = fixed_runs(self.wagons)
        self.network = _filling(self._pinned, self._begun(self.fixed), self.dear)

    def _priced_without(self, wagons: Sequence[TiedWagon]) -> Proof:
        """The prices that the other wagons make, by which the ways of these are chosen."""
        supply = self._pinned.supply.copy()
        for wagon in wagons:
            supply[wagon.home] -= wagon.leaves_guide
        monitor = self.monitor.within()
        return find_prices(replace(self._pinned, supply=supply), monitor, Start(self._proof.prices)).proof

    def _begun(self, runs: pl.DataFrame) -> Flags:
        """By limit: whether it is a least group that these RUNS begin and do not fill."""
        used = limit_use(self._pinned, runs)
        return np.asarray((used > 0) & (used < self._pinned.limits["group"].to_numpy()))


def _filling(network: Network, begun: Flags, dear: float) -> Network:
    """A group that tied wagons have begun becomes a minimum, which the solver must fill."""
    if not begun.any():
        return network
    when = pl.when(pl.Series(begun))
    limits = network.limits.with_columns(
        least=when.then("group").otherwise("least"),
        penalty=when.then(dear).otherwise("penalty"),
        group=when.then(1).otherwise("group"),
    )
    return replace(network, limits=limits)


def _but_last_day(network: Network, unfilled: Flags) -> Ints:
    """These days of groups, and all others of their requests but the last, which the most wagons can reach."""
    limits = network.limits.with_columns(unfilled=pl.Series(unfilled))
    earlier = (
        (pl.col("day") < pl.max("day").over("demand")) & pl.col("unfilled").any().over("demand") & (pl.col("group") > 1)
    )
    return np.flatnonzero(limits.select((earlier | pl.col("unfilled")).fill_null(False)).to_series())

"""Plans the wagons that have choices of their own: those that can be turned on their way, and those on a lease.

They get layers of their own in a wider network. Its solve settles the turns. Where runs take their planned time, it is
also the plan itself, or the guide for the pins. Under delays, only its first day is used.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from railplan.model.case import Case
from railplan.model.locations import LONG_WAIT
from railplan.model.plan import Plan
from railplan.model.spread import runs_late
from railplan.model.tables.inputs import LOCATIONS, conform
from railplan.model.tables.outputs import ORDERS
from railplan.network.arcs import count_arcs, summed
from railplan.network.limits import dear_amount
from railplan.network.model import ARC_KEY, RUNS, Floats, Network, Proof, Start
from railplan.network.rules.given_orders import less
from railplan.network.rules.leases import with_lease_layers
from railplan.network.rules.redirection import going_on, turn_values, turned, turns_of, with_turn_layers
from railplan.network.run_times import WorthAhead, likely_supply, run_time_laws, supply_variance
from railplan.planning.held_orders import held_orders, issued_arcs, possible
from railplan.planning.pins.fleet import DATES, placed_fleet
from railplan.planning.pins.graphs import LEASE, has_all_lanes, planned_arcs
from railplan.planning.pins.returns import leases_of
from railplan.planning.pins.ties import PinSet
from railplan.planning.pricing import CertainPricing, Draft
from railplan.planning.redirects import Calls, allowed_turns, called_for
from railplan.planning.replan.inherited import Inherited, inherit
from railplan.planning.start import arcs_from_moves, start_from
from railplan.planning.terms import Holding, Terms
from railplan.solver.delays.policy import expected_flows
from railplan.solver.delays.relaxation import relax, relaxation_of
from railplan.solver.delays.whole_orders import whole_orders
from railplan.solver.instance import typical_amount
from railplan.solver.monitor import Monitor
from railplan.solver.solver import find_prices

_MOST_ARCS = 3_000_000  # of a network with a layer for each lease; past that, leased wagons are only tied
_FEW_TURNS = 5000  # so many are all offered; of more, those that look best at the prices without any
_TURNS_A_WAGON = 6
_NEARLY_PAYS = 0.03  # of the typical rate: how far those prices may speak against a turn that is offered
_LEAST_GAIN = 1e-6  # of the typical rate, so that no wagon is turned for nothing
_TIME_SHARE = 0.5  # of a time limit


@dataclass(frozen=True, eq=False)
class Chosen:
    """The `turns`, and what is left to plan once they are made."""

    case: Case
    network: Network
    turns: pl.DataFrame
    start: Start
    inherited: Inherited | None
    draft: Draft | None = None
    without: "Callable[[list[str]], Chosen] | None" = None  # the same choice, made with these pins lifted

    @property
    def cost(self) -> float:
        """Of the turns."""
        return -float(self.turns["margin"].to_numpy().sum()) if self.turns.height else 0.0

    def pins_lose(self, proof: Proof) -> dict[str, float]:
        """By pin, what its turn loses at these prices against letting the wagon go on."""
        turns = self.turns.drop_nulls("pin_id") if self.turns.height else self.turns
        losses = {}
        for turn in turns.iter_rows(named=True):
            worth, last = proof.worth[turn["layer"]], self.network.horizon
            going_on = worth[min(turn["free_day"], last), turn["bound_for"]]
            turning = turn["margin"] + worth[min(turn["day"] + turn["days"], last), turn["destination"]]
            losses[turn["pin_id"]] = max(0.0, float(going_on - turning))
        return losses


def with_own_choices(
    case: Case, network: Network, previous: Plan | None, in_force: bool, terms: Terms, monitor: Monitor
) -> Chosen:
    """`previous` is a plan to start from, whose orders are held to if it is `in_force`."""
    old = previous if in_force else None

    def without(pins: list[str]) -> Chosen:
        fewer = replace(case, pins=case.pins.filter(~pl.col("pin_id").is_in(pins)))
        return with_own_choices(fewer, network, previous, in_force, terms, monitor)

    def after(turns: pl.DataFrame) -> Chosen:
        left, narrow = turned(case, network, turns)
        inherited = inherit(old, case, narrow, terms) if old else None
        start = inherited.start if inherited else start_from(previous, narrow)
        return Chosen(left, narrow, turns, start, inherited, without=without)

    if not (
        case.fleet["lease_end"].count() or (case.settings.redirect_fee is not None and case.fleet["passing"].count())
    ):
        return after(pl.DataFrame())
    calls = called_for(case, network, PinSet(case, network, old, terms).all, terms, old)
    chosen = after(calls.turns)
    if chosen.inherited and chosen.inherited.no_news:
        return chosen
    wider = _Wider(chosen, calls, terms, monitor.within(share=_TIME_SHARE))
    if wider.network is chosen.network:
        return replace(chosen, start=wider.start)
    runs, prices, draft = wider.first_day() if runs_late(case) else wider.solved()
    turns = wider.turns(runs)
    chosen = after(pl.concat([calls.turns, turns], how="diagonal_relaxed")) if turns.height else chosen
    inherited = chosen.inherited and replace(chosen.inherited, prices=prices)
    return replace(chosen, start=replace(chosen.start, prices=prices), inherited=inherited, draft=draft)


class _Wider:
    """The network with layers for leases, and for wagons that may be turned. It is the same one if neither has any."""

    def __init__(self, chosen: Chosen, calls: Calls, terms: Terms, monitor: Monitor) -> None:
        self.case, self.narrow, self.terms, self.monitor = chosen.case, chosen.network, terms, monitor
        self.inherited, self.start, self.network = chosen.inherited, chosen.start, chosen.network
        self.holding: Holding = terms.holding(self.case.settings, typical_amount(self.narrow))
        self.leased = self._leases()
        # No wagon can lose so much by its next step that the bonus would not make up for it.
        worst = self.case.settings.overflow_cost_per_day * self.narrow.horizon + (self.case.settings.redirect_fee or 0)
        bonus = dear_amount(self.narrow, np.zeros(0)) + worst
        self.layers = pl.DataFrame(schema=dict.fromkeys(["row", "layer", "own"], pl.Int64))
        if self.leased.height:
            self.network, self.layers = with_lease_layers(self.network, self.leased, bonus)
        self.options = self._options(calls)
        if self.options.height:
            offered = self._in_own_layers(self.options.with_columns(pl.col("days") + pl.col("wait")), "to_layer")
            offered = offered.with_columns(pl.col("margin") - self._least_gain() * pl.col("is_turn"))
            self.network, keys = with_turn_layers(self.network, offered, bonus)
            self.options = self.options.with_columns(key=keys.to_struct())

    def turns(self, runs: pl.DataFrame) -> pl.DataFrame:
        """Those of the options that RUNS of the wider network take."""
        if self.options.is_empty():
            return self.options
        return self.options.filter("is_turn").join(runs.select(key=pl.struct(ARC_KEY)), "key", "semi").drop("key")

    def solved(self) -> tuple[pl.DataFrame, Floats, Draft]:
        """For certain times: RUNS of the wider network, their prices, and the same as a draft for the narrow one."""
        network, old = self.network, self._old_runs()
        inherited = self.inherited and replace(self.inherited, whole=False, no_news=False)
        pricing = CertainPricing(
            replace(self.case, delays=conform("delays")),
            network,
            self.monitor,
            Start(self.start.prices),
            self.holding,
            inherited,
        )
        issued = issued_arcs(self.case, self.narrow, self.terms).join(self.leased, "wagon_number", "anti")
        orders = held_orders(network, old, self.holding, summed(possible(self.narrow, issued)))
        solution = pricing.solve(network, Start(pricing.prices, old), orders, False, self.monitor).solution
        runs = solution.runs.filter(pl.col("kind") != "standing")
        whose = self.layers.join(self.leased.select(pl.col("row").cast(pl.Int64), *LEASE), "row").drop("row").unique()
        planned = planned_arcs(network, runs).filter(pl.col("kind") != "redirect").drop(LEASE).rename({"layer": "own"})
        planned = planned.join(whose, "own", "left", maintain_order="left").with_columns(pl.coalesce("layer", "own"))
        planned = planned.filter(pl.col("layer") < self.narrow.layers.height).select(*RUNS, *LEASE)
        return runs, solution.proof.prices, Draft(planned, solution.timed_out)

    def first_day(self) -> tuple[pl.DataFrame, Floats, None]:
        """Under delays: RUNS of the wider network up to the day of the turns, and the prices of the expected flows."""
        network, today, count = self.network, self.terms.as_of, self.narrow.layers.height
        others = replace(self.case, fleet=self.case.fleet.join(self.options, "wagon_number", "anti"))
        narrow = replace(self.narrow, supply=network.supply[:count])
        supply = np.concatenate([likely_supply(others, narrow, today), network.supply[count:].astype(float)])
        variance = np.pad(supply_variance(self.case, narrow, today), ((0, supply[count:, 0].size), (0, 0)))
        relaxation = relax(network, run_time_laws(self.case.delays, network), supply, variance, self.holding.today)
        flows = expected_flows(relaxation, self.monitor, self.start.prices)
        return whole_orders(relaxation, flows, int(self.options["day"].to_numpy().max()) + 1), flows.prices, None

    def _leases(self) -> pl.DataFrame:
        """The rows of the fleet that get layers for their leases: all that have one, or none."""
        network, fleet = self.narrow, placed_fleet(self.case, self.narrow)
        kinds = fleet.drop_nulls("lease_day").select("wagon_type", "pools", *LEASE).n_unique()
        families = fleet.select("wagon_type", "pools").n_unique()
        fits = has_all_lanes(network) and count_arcs(network) * kinds <= _MOST_ARCS * families
        if not kinds or not fits or runs_late(self.case):
            return fleet.clear()
        worth = np.zeros(np.add(network.supply.shape, (0, 1, 0)))
        return leases_of(network, fleet, Proof(np.zeros(network.limits.height), worth, 0.0))

    def _least_gain(self) -> float:
        """A turn changes an order that was given, and under delays its gain is only an estimate."""
        is_sure = self.inherited is None and not runs_late(self.case)
        return _LEAST_GAIN * self.holding.typical_rate if is_sure else self.holding.firm_bonus

    def _options(self, calls: Calls) -> pl.DataFrame:
        """ARCS by wagon, with `is_turn`. One that is standing on its way will `wait` as long, wherever it goes."""
        case, network, wagons = self.case, self.narrow, calls.open
        has_layer = pl.col("wagon_number").is_in(self.leased["wagon_number"].drop_nulls().implode())
        has_layer &= (pl.col("free_day") <= pl.col("lease_day")).fill_null(False)  # or a turn would earn more bonuses
        is_dated = pl.any_horizontal(pl.col(DATES).is_not_null()) & ~has_layer
        seen = LOCATIONS.conform(case.locations).filter(state="standing")
        stabled = seen.filter(pl.col("days_over") >= LONG_WAIT)["wagon_number"].to_list()
        wagons = wagons.filter(pl.col("must") | ~(is_dated | pl.col("wagon_number").is_in(self._frozen() + stabled)))
        if wagons.is_empty():
            return wagons
        row, destination = np.nonzero(self._offered(wagons))
        turns = turns_of(case, network, wagons[row].with_columns(destination=destination))
        turns = allowed_turns(network, turns, calls.closed)
        stays = going_on(wagons.join(turns, "wagon_number", "semi").filter(~pl.col("must")))
        standing = seen["wagon_number"].to_list()
        norm = network.empties.days[turns["origin"].to_numpy(), turns["bound_for"].to_numpy()]
        wait = (pl.col("free_day") - pl.col("day") - pl.Series(norm)).clip(0) * pl.col("wagon_number").is_in(standing)
        parts = [turns.with_columns(is_turn=True, wait=wait), stays.with_columns(is_turn=False, wait=0)]
        return pl.concat(parts, how="diagonal_relaxed")

    def _offered(self, wagons: pl.DataFrame) -> NDArray[np.bool_]:
        """(wagons, N): the stations that each may be turned to."""
        case, network, today = self.case, self.narrow, self.terms.as_of
        if wagons.height * len(network.stations) <= _FEW_TURNS:
            return np.ones((wagons.height, len(network.stations)), bool)
        if runs_late(case):
            flows = expected_flows(relaxation_of(case, network, today), self.monitor, self.start.prices)
            prices, worth = (
                flows.prices,
                flows.shares.worth.reshape(network.layers.height, len(network.stations), -1).transpose(0, 2, 1),
            )
        else:
            proof = find_prices(network, self.monitor, self.start).proof
            prices, worth = proof.prices, proof.worth
        self.start = replace(self.start, prices=prices)
        ahead = WorthAhead(network, worth, case.delays, today)
        gain = (
            turn_values(case, network, wagons, ahead, prices) - ahead.of_wagons(case, wagons["wagon_number"])[:, None]
        )
        last = np.sort(gain, axis=1)[:, -min(_TURNS_A_WAGON, gain.shape[1]), None]
        least = np.where(
            wagons["must"].to_numpy(), -np.inf, self._least_gain() - _NEARLY_PAYS * self.holding.typical_rate
        )
        return np.asarray((gain >= last) & (gain > least[:, None]))

    def _frozen(self) -> list[str]:
        """The wagons that have frozen orders."""
        orders = self.inherited.plan.orders if self.inherited else None
        until = self.case.settings.start + timedelta(self.holding.frozen_before)
        is_frozen = pl.col("depart_date").is_between(self.terms.as_of, until, "left")
        return [] if orders is None else orders.filter(is_frozen)["wagon_number"].drop_nulls().to_list()

    def _in_own_layers(self, rows: pl.DataFrame, column: str) -> pl.DataFrame:
        """Rows by `wagon_number`, with the layers that leased wagons have in the wider network."""
        own = self.layers.join(self.leased.select(pl.col("row").cast(pl.Int64), "wagon_number"), "row")
        own = own.select("wagon_number", pl.col("layer").alias(column), "own")
        found = rows.join(own, ["wagon_number", column], "left", maintain_order="left")
        return found.with_columns(pl.coalesce("own", column).alias(column)).drop("own")

    def _old_runs(self) -> pl.DataFrame:
        """The plan in force as RUNS of the wider network."""
        if self.inherited is None:
            return RUNS.to_frame()
        runs, orders = self.inherited.runs, ORDERS.conform(self.inherited.plan.orders)
        orders = orders.filter(pl.col("depart_date") >= self.terms.as_of).join(self.leased, "wagon_number", "semi")
        leased = arcs_from_moves(orders, self.narrow, self.case.settings)
        stays = (
            [self.options.filter(~pl.col("is_turn"))["key"].struct.unnest().with_columns(wagons=1)]
            if self.options.height
            else []
        )
        return summed(less(runs, leased), self._in_own_layers(leased, "layer"), *stays)

"""The network with layers for leases and for the wagons that may be turned, and its solve.

That settles the turns. Where runs take their planned time, it is also the plan itself, or the guide for the pins. Under
delays, only its first day is used, and leases get their layers in a second solve, for certain times.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.model.spread import runs_late
from railplan.model.tables.inputs import conform
from railplan.model.tables.outputs import ORDERS
from railplan.network.arcs import count_arcs, summed
from railplan.network.limits import dear_amount
from railplan.network.model import ARC_KEY, RUNS, Floats, Network, Start
from railplan.network.rules.given_orders import less
from railplan.network.rules.leases import with_lease_layers
from railplan.network.rules.redirection import with_turn_layers
from railplan.network.run_times import likely_supply, run_time_laws, supply_variance
from railplan.planning.choices.called import Calls
from railplan.planning.choices.offered import free_to_turn, least_gain, offered_turns
from railplan.planning.held_orders import held_orders, issued_arcs, possible
from railplan.planning.pins.fleet import placed_fleet
from railplan.planning.pins.graphs import LEASE, has_all_lanes, planned_arcs
from railplan.planning.pins.returns import leases_of
from railplan.planning.pricing import CertainPricing, Draft
from railplan.planning.replan.inherited import Inherited
from railplan.planning.start import arcs_from_moves
from railplan.planning.terms import Holding, Terms
from railplan.solver.delays.expected import expected_flows
from railplan.solver.delays.relaxation import relax
from railplan.solver.delays.whole_orders import whole_orders
from railplan.solver.instance import typical_amount
from railplan.solver.monitor import Monitor

_MOST_ARCS = 3_000_000  # of a network with a layer for each lease; past that, leased wagons are only tied


class Wider:
    """`network` is the narrow one itself where no wagon needs a layer."""

    def __init__(
        self,
        case: Case,
        narrow: Network,
        start: Start,
        inherited: Inherited | None,
        calls: Calls,
        terms: Terms,
        monitor: Monitor,
    ) -> None:
        self.case, self.narrow, self.network, self.terms, self.monitor = case, narrow, narrow, terms, monitor
        self.inherited = inherited
        self.holding: Holding = terms.holding(self.case.settings, typical_amount(self.narrow))
        self.leased = self._leases()
        # No wagon can lose so much by its next step that the bonus would not make up for it.
        worst = self.case.settings.overflow_cost_per_day * self.narrow.horizon + (self.case.settings.redirect_fee or 0)
        bonus = dear_amount(self.narrow, np.zeros(0)) + worst
        self.layers = pl.DataFrame(schema=dict.fromkeys(["row", "layer", "own"], pl.Int64))
        if self.leased.height:
            self.network, self.layers = with_lease_layers(self.network, self.leased, bonus)
        gain = least_gain(case, self.holding, is_replan=inherited is not None)
        wagons = free_to_turn(case, calls, self.leased, inherited)
        self.options, prices = offered_turns(case, narrow, wagons, calls.closed, self.holding, gain, start, monitor)
        self.start = replace(start, prices=prices)
        if self.options.height:
            offered = self._in_own_layers(self.options.with_columns(pl.col("days") + pl.col("wait")), "to_layer")
            offered = offered.with_columns(pl.col("margin") - gain * pl.col("is_turn"))
            self.network, keys = with_turn_layers(self.network, offered, bonus)
            self.options = self.options.with_columns(key=keys.to_struct())

    def turns(self, runs: pl.DataFrame) -> pl.DataFrame:
        """Those of the options that RUNS of the wider network take."""
        if self.options.is_empty():
            return self.options
        return self.options.filter("is_turn").join(runs.select(key=pl.struct(ARC_KEY)), "key", "semi").drop("key")

    def solved(self) -> tuple[pl.DataFrame, Floats, Draft | None]:
        """For certain times: RUNS of the wider network, their prices, and unless time ran out, the same as a draft."""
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
        return runs, solution.proof.prices, None if solution.timed_out else Draft(planned)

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
        return leases_of(network, fleet)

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

"""A plan as a network again, with its runs and prices in that network's indices."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from railplan.model.plan import Plan, first_day
from railplan.model.spread import runs_late
from railplan.network.arcs import station_indices
from railplan.network.build import build_network
from railplan.network.limits import dear_amount
from railplan.network.model import Floats, Network, Proof, Solution
from railplan.network.offers import Setting
from railplan.network.rules.given_orders import frozen_before, less, network_left
from railplan.network.rules.windows import day_number
from railplan.network.run_times import likely_supply, run_time_laws, spare_by_day
from railplan.planning.pins.chains import Chains
from railplan.planning.pins.earlier import old_orders_of
from railplan.planning.pins.fleet import fixed_runs, placed_fleet
from railplan.planning.pins.graphs import Graphs, planned_arcs
from railplan.planning.pins.model import Pin, read_pins, with_counts
from railplan.planning.pins.totals import pinned_network, prices_for
from railplan.planning.prices.turns import Turns
from railplan.planning.redirects import without_turns
from railplan.planning.start import prices_from, runs_from_moves


class SavedPlan:
    """`enquiries` become the network's last demands. Without them, the plan's own `network` saves building one."""

    def __init__(self, plan: Plan, enquiries: pl.DataFrame | None = None, network: Network | None = None) -> None:
        with_turns, (plan, network) = plan, without_turns(plan, network or build_network(plan.case, enquiries))
        self.turns = Turns(with_turns, network)
        self.plan, self.case, self.enquiries, self.network = plan, plan.case, enquiries, network
        worth, fetch_cost = _values(plan, network)
        runs = runs_from_moves(plan.moves, network, plan.case.settings)
        proof = Proof(prices_from(plan, network), worth, plan.summary.bound)
        self.solution = Solution(runs, plan.summary.profit, proof, fetch_cost, False)

    @cached_property
    def fleet(self) -> pl.DataFrame:
        return placed_fleet(self.case, self.network)

    def graphs(self) -> Graphs:
        network, proof = self.network, self.solution.proof
        return Graphs(network, proof, planned_arcs(network, self.solution.runs), dear_amount(network, proof.worth))

    def under_pins(self, but: str | None = None) -> tuple[Setting, Proof, pl.DataFrame]:
        """What the pins leave to a new load, with the prices in its rows. Those on the wagon `but` are lifted.

        Last comes the placed fleet, where a wagon that `is_pinned` stands at the end of what its pin has it do.
        """
        case, free, proof, fleet = self.case, self.network, self.solution.proof, self.fleet
        pins = [pin for pin in self._pins if but is None or pin.wagon_number != but]
        on_totals, on_wagons = ([pin for pin in pins if pin.binds_totals == binds] for binds in (True, False))
        times, supply = run_time_laws(case.delays, free), likely_supply(case, free, first_day(self.plan))
        setting = Setting(free, self.solution.runs, times, supply, runs_late(case))
        if on_totals:
            network = pinned_network(case, free, on_totals, dear_amount(free, proof.worth), self.enquiries)
            setting, proof = (
                replace(setting, network=network),
                replace(proof, prices=prices_for(network, free, proof.prices)),
            )
        if on_wagons:
            named = self.plan.more["pinned_wagons"]["wagon_number"].drop_nulls()
            chains = Chains(self.graphs(), self.fleet, old_orders_of(self.plan, named, free), case.settings.start)
            chains.tie(on_wagons)
            setting = _left_by(setting, fixed_runs(chains.wagons()))
            ends = [(wagon.number, *wagon.at) for wagon in chains.wagons() if wagon.number is not None]
            moved = pl.DataFrame(ends, fleet["wagon_number", "layer", "day", "station"].schema, orient="row")
            fleet = fleet.update(moved, "wagon_number").filter(pl.col("day") < free.horizon)
        pinned = self.plan.more.get("pinned_wagons", fleet.clear())["wagon_number"].drop_nulls()
        is_pinned = pl.col("wagon_number").is_in(pinned.implode()) & pl.col("wagon_number").ne_missing(but)
        return setting, proof, fleet.with_columns(is_pinned=is_pinned.fill_null(False))

    def keeping_to_orders(self, setting: Setting, dated: pl.DataFrame) -> Setting:
        """Without these rows of a placed fleet, whose wagons do just what the plan has them do."""
        numbered, unnumbered = dated.drop_nulls("wagon_number"), dated.filter(pl.col("wagon_number").is_null())
        if numbered.height and self.plan.orders is not None:
            supply = np.zeros_like(self.network.supply)
            np.add.at(supply, tuple(numbered["layer", "day", "station"].to_numpy().T), 1)
            orders = self.plan.orders.join(numbered, "wagon_number", "semi")
            runs = runs_from_moves(orders, self.network, self.case.settings)
            setting = _left_by(setting, frozen_before(replace(self.network, supply=supply), runs, self.network.horizon))
        if unnumbered.height:
            chains = Chains(self.graphs(), unnumbered, {}, self.case.settings.start)
            chains.finish()
            setting = _left_by(setting, fixed_runs(chains.wagons()))
        return setting

    @cached_property
    def _pins(self) -> list[Pin]:
        if "pin_costs" not in self.plan.more:
            return []
        done = dict(self.plan.more["pin_costs"].select("pin_id", "wagons_done").iter_rows())
        return read_pins(with_counts(self.case.pins), self.case, self.network, done, first_day(self.plan))[0]


def _left_by(setting: Setting, fixed: pl.DataFrame) -> Setting:
    """Without the wagons and the room in limits that `fixed` takes, on its planned days."""
    network = network_left(setting.network, fixed)
    supply = np.diff(spare_by_day(setting.supply + network.supply - setting.network.supply), axis=1, prepend=0.0)
    return replace(setting, network=network, runs=less(setting.runs, fixed), supply=supply)


def _values(plan: Plan, network: Network) -> tuple[Floats, Floats]:
    """`worth` and `fetch_cost`. Where only an enquiry makes wagons dirty, they start from the worth of clean ones."""
    worth = np.zeros((network.layers.height, network.horizon + 1, len(network.stations)))
    fetch_cost = np.full(worth.shape, np.inf)
    values = plan.values.with_columns(
        pl.col("condition").fill_null("clean"),
        station_indices(network.stations, "station"),
        pl.col("fetch_cost").fill_null(np.inf),
        day=day_number("date", plan.case.settings),
    ).partition_by("wagon_type", "pools", "condition", as_dict=True)
    for layer, *kind in network.layers.select("layer", "wagon_type", "pools", "condition").iter_rows():
        if (own := values.get(tuple(kind), values.get((*kind[:2], "clean")))) is not None:
            nodes = layer, own["day"].to_numpy(), own["station"].to_numpy()
            worth[nodes], fetch_cost[nodes] = own["worth"], own["fetch_cost"] if tuple(kind) in values else np.inf
    return worth, fetch_cost[:, :-1]

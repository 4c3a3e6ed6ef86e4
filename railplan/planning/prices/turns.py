"""The wagons under way that a load could have by a redirection, or by another one than the plan gives them."""

from functools import cached_property

import numpy as np
import polars as pl

from railplan.model.plan import Plan, first_day
from railplan.model.tables.outputs import ORDERS
from railplan.network.arcs import empty_cost, station_indices
from railplan.network.model import Floats, Network, Proof
from railplan.network.rules.redirection import going_on, passing_wagons, turns_of
from railplan.network.rules.windows import day_number
from railplan.planning.choices.called import into_bans

_TO = pl.col("destination")


class Turns:
    """`plan` still has its redirections. The network may be the one in which they are made."""

    def __init__(self, plan: Plan, network: Network) -> None:
        self.plan, self.case, self.network = plan, plan.case, network

    @cached_property
    def wagons(self) -> pl.DataFrame:
        """`passing_wagons`, with the `planned` destination, the `planned_day` there, and the `cost` of its turn."""
        case, network = self.case, self.network
        wagons = passing_wagons(case, network, first_day(self.plan))
        made = ORDERS.conform(self.plan.orders).filter(kind="redirect")
        made = made.select(
            "wagon_number",
            planned=station_indices(network.stations, "destination"),
            planned_day=day_number("arrive_date", case.settings),
            cost=-pl.col("amount"),
        )
        return wagons.join(made, "wagon_number", "left", maintain_order="left").with_columns(
            pl.coalesce("planned", "bound_for"), pl.coalesce("planned_day", "free_day"), pl.col("cost").fill_null(0.0)
        )

    def options(self, wagons: pl.DataFrame, network: Network) -> pl.DataFrame:
        """ARCS for each place that these `wagons` can go to, with their margin against that of the planned one.

        A wagon that was turned away from a ban cannot go on.
        """
        turns = turns_of(self.case, network, wagons.join(_every_station(network), how="cross"))
        turned = wagons.filter(pl.col("planned") != pl.col("bound_for")).with_columns(destination="bound_for")
        stays = going_on(wagons.join(into_bans(self.case, network, turned), "wagon_number", "anti"))
        options = pl.concat([turns, stays], how="diagonal_relaxed")
        return options.with_columns(pl.col("margin") + pl.col("cost"))

    def fetch_costs(self, wagons: pl.DataFrame, proof: Proof, station: int) -> Floats:
        """(K, H): by the dual prices, the least that is given up to turn one of `wagons` to a station, and keep it."""
        network, wagons = self.network, wagons.filter(pl.col("bound_for") != station, pl.col("planned") != station)
        layer, day, origin, planned, free = wagons["layer", "day", "origin", "planned", "planned_day"].to_numpy().T
        cost = empty_cost(network, layer, day, origin, np.array(station), proof.prices) - wagons["cost"].to_numpy()
        cost += proof.worth[layer, free.clip(max=network.horizon), planned] + (self.case.settings.redirect_fee or 0.0)
        costs = np.full(proof.worth.shape[:2], np.inf)
        np.minimum.at(costs, (layer, (day + network.empties.days[origin, station]).clip(max=network.horizon)), cost)
        waited = network.standing.cost[station] * np.arange(network.horizon)
        kept: Floats = np.minimum.accumulate(costs[:, :-1] - waited, axis=1) + waited
        return kept


def _every_station(network: Network) -> pl.DataFrame:
    return pl.select(destination=pl.int_range(len(network.stations)))

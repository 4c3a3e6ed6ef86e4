"""Which of the old orders a replan fixes, and what it pays to keep each of the others."""

import polars as pl

from railplan.network.arcs import summed, with_arcs
from railplan.network.model import RUNS, Network
from railplan.network.rules.given_orders import GIVEN, HeldOrders, less, network_left
from railplan.planning.replan.terms import Holding


def held_orders(
    network: Network, old: pl.DataFrame, holding: Holding, pinned: pl.DataFrame | None = None
) -> HeldOrders:
    """`old` are the old plan's RUNS from the replan's day on. `pinned` RUNS come before any frozen order."""
    from railplan.solver.routing import carry_out

    fixed = RUNS.to_frame() if pinned is None else pinned
    old = less(with_arcs(network, old.filter(pl.col("day") < holding.today + holding.days_left)), fixed)
    if (frozen := old.filter(pl.col("day") < holding.frozen_before)).height:
        frozen = carry_out(network_left(network, fixed), frozen)
    bonus = pl.when(pl.col("day") < holding.firm_before).then(holding.firm_bonus).otherwise(holding.outlook_bonus)
    given = less(old, frozen).with_columns(bonus=bonus).cast(GIVEN)
    return HeldOrders(holding.firm_before, summed(fixed, frozen), given, holding.may_advance)

"""Turns as the moves and orders of a plan, and the way back to a plan that has none."""

from dataclasses import replace

import polars as pl

from railplan.model.case import Case
from railplan.model.plan import Plan, first_day
from railplan.model.tables.outputs import MOVES, ORDERS
from railplan.network.arcs import station_indices
from railplan.network.model import Network
from railplan.network.rules.redirection import REDIRECT, passing_wagons, turned, turns_of
from railplan.planning.kept_orders import with_changed
from railplan.planning.tables import moves_table

_NUMBER, _IS_TURN = pl.col("wagon_number"), pl.col("kind") == "redirect"


def with_turns(plan: Plan, case: Case, network: Network, turns: pl.DataFrame, old: Plan | None) -> Plan:
    """From the plan for wagons that have been turned, the plan of the `case` in which they are still on their way."""
    if turns.is_empty():
        return plan
    turns = turns.with_columns(kind=REDIRECT).sort("day", "origin", "destination", "layer", "wagon_number")
    each = moves_table(case.settings, network, turns).with_columns(turns["wagon_number"], step=1)
    moves = each.group_by(MOVES.conform().drop("wagons", "amount").columns, maintain_order=True).agg(
        pl.sum("wagons", "amount")
    )
    later = ORDERS.conform(plan.orders).with_columns(pl.col("step") + _NUMBER.is_in(turns["wagon_number"].implode()))
    orders = pl.concat([ORDERS.conform(each), later]).sort("wagon_number", "step", nulls_last=True, maintain_order=True)
    orders = with_changed(orders, old.orders, first_day(plan)) if old else orders
    return replace(
        plan,
        case=replace(case, warnings=plan.case.warnings),
        moves=pl.concat([MOVES.conform(moves), plan.moves]).sort("depart_date", "origin", maintain_order=True),
        orders=orders,
    )


def turns_in(plan: Plan, network: Network) -> pl.DataFrame:
    """The plan's turns as `turns_of`, in the network of its own case."""
    orders = ORDERS.conform(plan.orders).filter(_IS_TURN)
    made = orders.select(_NUMBER, station_indices(network.stations, "destination", strict=False))
    return turns_of(plan.case, network, passing_wagons(plan.case, network, first_day(plan)).join(made, "wagon_number"))


def without_turns(plan: Plan, network: Network) -> tuple[Plan, Network]:
    """The other way: the plan and its network as they are once its turns are made."""
    if plan.orders is None or "redirect" not in plan.orders["kind"]:
        return plan, network
    case, network = turned(plan.case, network, turns_in(plan, network))
    moves, orders = plan.moves.filter(~_IS_TURN), ORDERS.conform(plan.orders).filter(~_IS_TURN)
    return replace(plan, case=case, moves=moves, orders=orders), network

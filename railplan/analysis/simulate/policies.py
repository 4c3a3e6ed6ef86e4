"""Ways of dispatching. Each is given the morning's case, and answers with orders for the next few days."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from railplan.model.case import Case, without_leases
from railplan.model.plan import Plan
from railplan.model.tables.inputs import conform
from railplan.model.tables.outputs import ORDERS
from railplan.network.arcs import with_arcs
from railplan.network.build import build_network
from railplan.network.rules.pools import with_pools
from railplan.planning.replan.done import done_before, typed_loads
from railplan.planning.replan.remainder import remaining_case
from railplan.planning.tables import moves_table
from railplan.planning.terms import Terms
from railplan.solver.baseline import daily_assignment

WATCHED_DAYS = 3  # today and the next two: orders for these days count as given

# `plan`, with its options and its observer chosen.
Planner = Callable[[Case, Plan | None, Terms | None], Plan]


@dataclass(frozen=True, eq=False)
class Dispatch:
    """`orders` have the columns of a plan's moves or orders. `promised` has the period's `wagons` by `request_id`.

    Only a period's first answer need promise anything. `plan` comes back with the next morning's question.
    """

    orders: pl.DataFrame
    promised: pl.DataFrame
    plan: Plan | None = None


Policy = Callable[[Case, date, Plan | None, Planner], Dispatch]


def _railplan(case: Case, today: date, yesterday: Plan | None, planner: Planner) -> Dispatch:
    """What a user does: a plan on a month's first day, and a replan of yesterday's on each of the others."""
    made = planner(case, None if today == case.settings.start else yesterday, Terms(today, done=typed_loads(case)))
    volumes = made.more["likely"] if "likely" in made.more else made.requests.rename({"served": "likely"})
    orders = made.moves if made.orders is None else made.orders
    return Dispatch(orders, volumes.filter(period=0).select("request_id", wagons="likely"), made)


def _blind(case: Case, today: date, yesterday: Plan | None, planner: Planner) -> Dispatch:
    return _railplan(replace(case, delays=conform("delays")), today, yesterday, planner)


def _assignment(case: Case, today: date, yesterday: Plan | None, planner: Planner) -> Dispatch:
    """It starts afresh each morning, and promises what it would load if nothing were late. It turns no wagon."""
    day, (case, returns) = (today - case.settings.start).days, _with_leases_by_rule(case, today)
    case = replace(case, settings=replace(case.settings, redirect_fee=None))
    network = build_network(remaining_case(case, today, done_before(today, case, typed_loads(case))))
    days = range(day, min(day + WATCHED_DAYS, network.horizon) if day else case.settings.days)
    moves = moves_table(case.settings, network, with_arcs(network, daily_assignment(network, days)))
    promised = moves.filter(kind="loaded", period=0).group_by("request_id").agg(pl.sum("wagons"))
    return Dispatch(pl.concat([ORDERS.conform(moves), returns]), promised)


def _with_leases_by_rule(case: Case, today: date) -> tuple[Case, pl.DataFrame]:
    """A rule of thumb: a wagon that has no time left for the longest load and its way back gets no more work.

    Gives the case without those wagons and with no leases, and today's ORDERS that send them back.
    """
    lane, homes = ["origin", "destination"], case.fleet["return_station"].drop_nulls().implode()
    loads = case.routes.join(case.requests, lane, "semi").select("loaded_days", origin="destination")
    back = case.routes.filter(pl.col("destination").is_in(homes)).select(*lane, "empty_days")
    longest = loads.join(back, "origin", "left").select(pl.sum_horizontal("loaded_days", "empty_days").max()).item()
    is_ending = (pl.col("lease_end") < today + timedelta(longest or 0)).fill_null(False)
    free = with_pools(case).filter(is_ending, pl.col("date") <= today)
    returns = free.with_columns(origin="station", destination="return_station", kind=pl.lit("empty"), depart_date=today)
    left = without_leases(replace(case, fleet=case.fleet.filter(~is_ending)))
    return left, ORDERS.conform(returns.join(back, lane, "semi"))


POLICIES: dict[str, Policy] = {"railplan": _railplan, "blind": _blind, "assignment": _assignment}

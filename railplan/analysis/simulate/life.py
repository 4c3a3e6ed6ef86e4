"""One life: a way of dispatching in a world, from the first morning to the last, and what it came to."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from railplan.analysis.simulate.chance import Upsets
from railplan.analysis.simulate.policies import WATCHED_DAYS, Dispatch, Planner, Policy
from railplan.analysis.simulate.world import World
from railplan.model.case import Case
from railplan.model.plan import ORDER

_VOLUMES = {"month": pl.Int64, "request_id": pl.String, "promised": pl.Float64, "delivered": pl.Int64}


@dataclass(frozen=True, eq=False)
class Life:
    """`volumes` has, by month and request, the wagons promised on the month's first morning and those delivered.

    `onward` is what can still be earned from where the wagons end up, or 0 for a case with no look-ahead.
    Of the `redirects`, some `turned_again` a wagon that had not arrived since its last. `days_overdue` are the
    wagon-days by which leases were overrun.
    """

    profit_by_day: list[float]
    onward: float
    volumes: pl.DataFrame
    orders_carried_out: int
    orders_changed: int
    redirects: int
    turned_again: int
    days_overdue: int


def live(
    case: Case,
    policy: Policy,
    planner: Planner,
    upsets: Upsets,
    months: int,
    seed: int,
    on_day: Callable[[World], None],
) -> Life:
    world, volumes = World(case, upsets, seed), []
    answer: Dispatch | None = None
    carried_out = changed = 0
    for month in range(months):
        for day in range(case.settings.days):
            yesterday, answer = answer, policy(world.morning(), world.today, answer.plan if answer else None, planner)
            if day == 0:
                promised = answer.promised
            if yesterday:
                changed += _withdrawn(yesterday.orders, answer.orders, world.today)
            carried_out += int(answer.orders.filter(depart_date=world.today)["wagons"].sum())
            world.carry_out(answer.orders)
            on_day(world)
        volumes.append(_volumes(month, promised, world.actuals()))
    counts = carried_out, changed, world.redirects, world.turned_again, world.days_overdue
    onward = _still_to_earn(world.morning(), planner) if case.settings.lookahead_days else 0.0
    return Life(world.profit_by_day, onward, pl.concat(volumes), *counts)


def _still_to_earn(case: Case, planner: Planner) -> float:
    """The proven bound on what can be expected from here with no more turns. It closes every life alike."""
    summary = planner(replace(case, settings=replace(case.settings, redirect_fee=None)), None, None).summary
    return summary.bound if summary.expected_bound is None else summary.expected_bound


def _withdrawn(before: pl.DataFrame, after: pl.DataFrame, today: date) -> int:
    """The wagons that yesterday had orders for the days still to come, which today's orders no longer hold."""
    watched = pl.col("depart_date").is_between(today, today + timedelta(WATCHED_DAYS - 2))
    signed = [before.filter(watched).select(*ORDER, "wagons"), after.filter(watched).select(*ORDER, -pl.col("wagons"))]
    return int(pl.concat(signed).group_by(ORDER).agg(pl.sum("wagons"))["wagons"].clip(0).sum())


def _volumes(month: int, promised: pl.DataFrame, loadings: pl.DataFrame) -> pl.DataFrame:
    delivered = loadings.group_by("request_id").agg(delivered=pl.sum("wagons"))
    both = promised.rename({"wagons": "promised"}).join(delivered, "request_id", "full", coalesce=True).fill_null(0)
    return both.with_columns(month=month).select(list(_VOLUMES)).cast(pl.Schema(_VOLUMES)).sort("request_id")

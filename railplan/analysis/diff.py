"""What changed from one plan to another: in inputs, in orders and in money."""

from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.earnings import PROFIT_NAMES, Earnings, earnings_of
from railplan.model.plan import ORDER, Plan, Summary, as_of, first_day, last_day
from railplan.model.tables.inputs import TABLES, conform
from railplan.model.tables.outputs import EMPTY_KINDS

# What makes a row the same row in both cases. In a table that is not listed, such as `bans`, it is all its columns.
_KEYS = {
    "stations": ["station"],
    "routes": ["origin", "destination"],
    "requests": ["request_id"],
    "forecast": ["request_id"],
    "wagon_types": ["wagon_type"],
    "services": ["station", "kind"],
    "quotas": ["quota_id"],
    "cargoes": ["cargo"],
    "rates": ["origin", "destination", "cargo", "client", "first_date", "last_date"],
    "pins": ["pin_id"],
    "volumes": ["volume_id"],
    "tariffs": ["from_km", "to_km"],
    "norms": ["from_km", "to_km"],
    "typed_distances": ["origin", "destination"],
    "delays": ["kind", "days", "actual_days"],
}
_COUNTED = ("fleet", "actuals", "used")  # rows that agree in all but `wagons` add up
MONEY = ("profit", "revenue", "empty_tariffs", "service_cost", "idle_cost", "penalties")


@dataclass(frozen=True, eq=False)
class Difference:
    """From plan A to plan B. `days` are the month's days that both give orders for, if there are any.

    `inputs` holds the tables that differ, as `changed_rows` gives them. `orders` (over `days`) and `loadings` (over
    `days`, or else each plan's month) count wagons in columns `a` and `b`, and leave out what is the same in both.
    """

    settings: dict[str, tuple[Any, Any]]
    inputs: dict[str, pl.DataFrame]
    days: tuple[date, date] | None
    orders: pl.DataFrame
    wagons_kept: int
    loadings: pl.DataFrame
    money: dict[str, tuple[float, float]]
    earnings: tuple[Earnings, Earnings] | None  # unless the plans cover different spans


def diff_plans(a: Plan, b: Plan) -> Difference:
    if as_of(a.summary) or as_of(b.summary):
        a, b = _with_forecast(a), _with_forecast(b)
    first, last = max(_month_days(a)[0], _month_days(b)[0]), min(_month_days(a)[1], _month_days(b)[1])
    days = (first, last) if first <= last else None
    shared = [plan.moves.filter(pl.col("depart_date").is_between(first, last)) for plan in (a, b)]
    compared = shared if days else [plan.moves.filter(period=0) for plan in (a, b)]
    orders = _wagons_by(ORDER, *shared)
    loadings = _wagons_by(["request_id", "origin", "destination"], *(moves.filter(kind="loaded") for moves in compared))
    differs = pl.col("change") != 0
    before, after = _settings(a), _settings(b)
    return Difference(
        settings={name: (before[name], after[name]) for name in before if before[name] != after[name]},
        inputs={name: rows for name in TABLES if (rows := changed_rows(name, a.case, b.case)).height},
        days=days,
        orders=orders.filter(differs),
        wagons_kept=orders.select(pl.min_horizontal("a", "b").sum()).item(),
        loadings=loadings.filter(differs).sort(-pl.col("change").abs(), maintain_order=True),
        money=_money(a, b) | (_shared_money(*shared) if days and _month_days(a) != _month_days(b) else {}),
        earnings=(earnings_of(a.summary), earnings_of(b.summary)) if cover_alike(a, b) else None,
    )


def cover_alike(a: Plan, b: Plan) -> bool:
    """Whether the plans give orders for the same days, and look as far ahead."""
    return _month_days(a) == _month_days(b) and a.case.settings.lookahead_days == b.case.settings.lookahead_days


def _with_forecast(plan: Plan) -> Plan:
    """A replan always stores its look-ahead's demand as a forecast, which is no change of input."""
    case = plan.case
    return replace(plan, case=replace(case, forecast=case.requests)) if case.forecast is None else plan


def _month_days(plan: Plan) -> tuple[date, date]:
    """The first and last day of the month that the plan gives orders for."""
    return first_day(plan), last_day(plan)


def _settings(plan: Plan) -> dict[str, Any]:
    summary, lookahead = plan.summary, "requests" if plan.case.forecast is None else "forecast"
    chosen = {"lookahead_demand": lookahead, "method": summary.method, "gap_asked": summary.gap_asked}
    return {**asdict(plan.case.settings), **chosen, "as_of": as_of(summary)}


def key_of(name: str) -> list[str]:
    return _KEYS.get(name) or [column for column in TABLES[name] if name not in _COUNTED or column != "wagons"]


def changed_rows(name: str, a: Case, b: Case) -> pl.DataFrame:
    """The key, `change` (changed, added or removed), and each other column twice: from A, and from B as `NAME_b`."""
    key, before, after = key_of(name), getattr(a, name), getattr(b, name)
    if before is not None and after is not None and before.equals(after):
        return pl.DataFrame()
    both = _keyed(name, before).join(_keyed(name, after), key, "full", suffix="_b", nulls_equal=True, coalesce=True)
    columns = [column for column in [*TABLES[name], "present"] if column not in key]
    differs = pl.any_horizontal(pl.col(column).ne_missing(pl.col(f"{column}_b")) for column in columns)
    change = pl.when(pl.col("present").is_null()).then(pl.lit("added"))
    change = change.when(pl.col("present_b").is_null()).then(pl.lit("removed"))  # type: ignore[assignment]
    rows = both.filter(differs).with_columns(change=change.otherwise(pl.lit("changed")))
    return rows.drop("present", "present_b").sort(key)


def _keyed(name: str, table: pl.DataFrame | None) -> pl.DataFrame:
    """One row a key: wagons listed in several rows are added up."""
    rows = conform(name, table)
    if name in _COUNTED:
        rows = rows.group_by(key_of(name)).agg(pl.col("wagons").sum())
    return (rows if name in _KEYS else rows.unique()).with_columns(present=True)


def _wagons_by(key: list[str], a: pl.DataFrame, b: pl.DataFrame) -> pl.DataFrame:
    both = pl.concat([a.select(*key, a="wagons"), b.select(*key, b="wagons")], how="diagonal")
    return both.group_by(key).sum().with_columns(change=pl.col("b") - pl.col("a")).sort(key)


def _money(a: Plan, b: Plan) -> dict[str, tuple[float, float]]:
    """The sum with the look-ahead comes first. Expected profit is compared only where both plans reckon it alike."""
    alike = earnings_of(a.summary).basis == earnings_of(b.summary).basis

    def figures(summary: Summary) -> dict[str, float]:
        earnings = earnings_of(summary)
        horizon, month = PROFIT_NAMES[earnings.basis]
        leading = {horizon: earnings.horizon, month: earnings.month} if alike else {"horizon_profit": summary.profit}
        scheduled = {name: getattr(summary.month, name) for name in MONEY}
        return leading | scheduled | {"pins_cost": (summary.pins or {}).get("cost", 0.0)}

    before, after = figures(a.summary), figures(b.summary)
    return {name: (before[name], after[name]) for name in before}


def _shared_money(a: pl.DataFrame, b: pl.DataFrame) -> dict[str, tuple[float, float]]:
    def amounts(sign: int, *kinds: str) -> tuple[float, float]:
        before, after = (sign * float(moves.filter(pl.col("kind").is_in(kinds))["amount"].sum()) for moves in (a, b))
        return before, after

    return {"shared_revenue": amounts(1, "loaded"), "shared_empty_tariffs": amounts(-1, *EMPTY_KINDS)}

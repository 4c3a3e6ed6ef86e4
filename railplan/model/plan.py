"""A plan: its orders, its prices and its summary. docs/outputs.md describes each table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Literal

import polars as pl

from railplan.model.case import Case, export_day
from railplan.model.tables.inputs import LOCATIONS

# What makes a move the same order in two plans.
ORDER = ["depart_date", "kind", "origin", "destination", "request_id", "wagon_type"]
# The orders of so many days are commitments, and the rest is an outlook.
FIRM_DAYS = 3


@dataclass(frozen=True, kw_only=True)
class Figures:
    """What operators steer by, over the month or over the look-ahead. A ratio with nothing under it is None."""

    profit: float
    revenue: float
    empty_tariffs: float
    idle_cost: float
    penalties: float
    wagons_asked: int
    wagons_loaded: int
    idle_wagon_days: int
    profit_per_wagon_day: float | None
    empty_km_share: float | None
    turnover_days: float | None
    served_share: float | None
    service_cost: float = 0.0  # of washes and repairs


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The headline of a plan. `profit`, `bound` and `gap` cover the whole horizon.

    `stopped` says why the search ended: the gap was reached, a time limit or a person cut it short, or the gap no
    longer closed.
    """

    status: Literal["optimal", "feasible"]
    profit: float
    bound: float
    gap: float
    gap_asked: float
    method: str
    stopped: Literal["gap", "time_limit", "stalled", "groups", "delays", "orders", "pins", "repairs"]
    month: Figures
    lookahead: Figures
    seconds: dict[str, float] = field(default_factory=dict)
    replan: dict[str, Any] | None = None
    expected_bound: float | None = None  # under delays: no way of dispatching can expect to earn more
    leases_exact: bool = False  # whether the bound has the best way of each leased wagon, or an estimate from above
    expected: dict[str, float] | None = None  # under delays: what a replan each morning earns; see `earnings_of`
    baseline_month: Figures | None = None  # of a daily best assignment of wagons to their next load
    baseline_lookahead: Figures | None = None
    pins: dict[str, float] | None = None  # their `count`, and the `cost` of all of them together
    distances: dict[str, float] | None = None  # the share of the month's runs, by where their distance came from
    draft: list[str] | None = None  # why it was stored without being put in force
    greedy_month: Figures | None = None  # only in stored plans of earlier releases
    greedy_lookahead: Figures | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """A plan with the case it was made for. Each frame is stored as `<name>.parquet`."""

    case: Case
    summary: Summary
    moves: pl.DataFrame
    requests: pl.DataFrame
    limits: pl.DataFrame
    shortfalls: pl.DataFrame
    values: pl.DataFrame
    orders: pl.DataFrame | None = None  # by wagon number, where the fleet has numbers
    changes: pl.DataFrame | None = None  # against the earlier plan, after a replan
    more: Mapping[str, pl.DataFrame] = field(default_factory=dict)  # the registry's other tables, where they apply

    def tables(self) -> dict[str, pl.DataFrame]:
        """Every table that this plan has, by name."""
        return {name: value for name, value in vars(self).items() if isinstance(value, pl.DataFrame)} | dict(self.more)


def as_of(summary: Summary) -> date | None:
    """The first day that a replan gives orders for."""
    return date.fromisoformat(str(summary.replan["as_of"])) if summary.replan else None


def first_day(plan: Plan) -> date:
    """The first day with orders: the month's start, or the day of a replan."""
    return as_of(plan.summary) or plan.case.settings.start


def issue_day(plan: Plan) -> date:
    """The day whose orders are to be issued: the first, or that of the plan's export if it is later in the month."""
    first, settings = first_day(plan), plan.case.settings
    seen = export_day(plan.more.get("wagon_states")) or plan.case.seen
    return seen if seen and first < seen < settings.start + timedelta(settings.days) else first


def last_firm_day(plan: Plan) -> date:
    """The last day whose orders are commitments. Later orders are an outlook, which each replan may change."""
    if plan.summary.replan is None:
        return issue_day(plan) + timedelta(FIRM_DAYS - 1)
    return first_day(plan) + timedelta(plan.summary.replan.get("firm_days", FIRM_DAYS) - 1)


def locations_of(plan: Plan) -> pl.DataFrame | None:
    """What the plan's export said of each wagon. That is stored with the plan, and not with its case."""
    states = plan.more.get("wagon_states")
    return LOCATIONS.conform(states) if states is not None and states["reported"].count() else None


def loaded_before(summary: Summary) -> dict[str, int]:
    """The wagons that a replan counted as loaded already, by request."""
    loaded: dict[str, int] = (summary.replan or {}).get("loaded", {})
    return loaded


def dropped_before(summary: Summary) -> list[str]:
    """The requests that a replan keeps only for what they had loaded when they left the sheet."""
    dropped: list[str] = (summary.replan or {}).get("dropped", [])
    return dropped


def quotas_used_before(summary: Summary) -> dict[str, int]:
    """The empty wagons that a replan counted as sent already, by quota."""
    used: dict[str, int] = (summary.replan or {}).get("quotas_used", {})
    return used


def last_day(plan: Plan) -> date:
    return plan.case.settings.start + timedelta(plan.case.settings.days - 1)


def last_lookahead_day(plan: Plan) -> date:
    return plan.case.settings.start + timedelta(plan.case.settings.horizon - 1)

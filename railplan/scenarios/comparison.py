"""The outcomes of scenarios, side by side."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import polars as pl

from railplan.plan.model import Summary
from railplan.scenarios.model import BASE

# Figures are for the month itself, but for those named `horizon_`, which the solver maximises and `gap` refers to.
COMPARISON = pl.Schema(
    {
        "scenario": pl.String,
        "status": pl.String,
        "profit": pl.Float64,
        "profit_change": pl.Float64,
        "revenue": pl.Float64,
        "empty_tariffs": pl.Float64,
        "idle_cost": pl.Float64,
        "penalties": pl.Float64,
        "fleet": pl.Int64,
        "wagons_loaded": pl.Int64,
        "served_share": pl.Float64,
        "empty_km_share": pl.Float64,
        "profit_per_wagon_day": pl.Float64,
        "horizon_profit": pl.Float64,
        "horizon_profit_change": pl.Float64,
        "gap": pl.Float64,
        "run_id": pl.String,
        "error": pl.String,
    }
)


@dataclass(frozen=True)
class Outcome:
    """A scenario's published plan, or the `error` that kept it from having one."""

    scenario: str
    summary: Summary | None = None
    fleet: int | None = None
    run_id: str | None = None
    error: str | None = None


def compare(outcomes: Sequence[Outcome]) -> pl.DataFrame:
    """A row an outcome, in the same order. Changes are against the base, and null if the base failed."""
    table = pl.DataFrame([_row(outcome) for outcome in outcomes], schema=COMPARISON)
    profits = pl.col("profit", "horizon_profit")
    return table.with_columns((profits - profits.filter(pl.col("scenario") == BASE).first()).name.suffix("_change"))


def _row(outcome: Outcome) -> dict[str, Any]:
    row = {**vars(outcome), "status": "failed"}
    if summary := outcome.summary:
        row |= {**asdict(summary.month), "status": summary.status, "horizon_profit": summary.profit, "gap": summary.gap}
    return {name: row.get(name) for name in COMPARISON}

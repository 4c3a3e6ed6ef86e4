"""`run.parquet`: a run's row in the `runs` view. SQL then needs nothing but Parquet, which every client reads."""

from dataclasses import asdict
from typing import Any, get_type_hints

import polars as pl

from railplan.model.case import Settings
from railplan.model.plan import Figures, Summary, as_of
from railplan.model.tables.inputs import TABLES
from railplan.record.run_file import Run

ROW = "run.parquet"


def _numbers(record: type) -> dict[str, Any]:
    kinds = {int: pl.Int64, int | None: pl.Int64, float: pl.Float64, float | None: pl.Float64}
    return {name: kinds[kind] for name, kind in get_type_hints(record).items() if kind in kinds}


_COLUMNS: dict[str, Any] = {
    "format": pl.Int64,
    "published_at": pl.Datetime("us"),
    **dict.fromkeys(["kind", "label"], pl.String),
    **dict.fromkeys(["month", "first_date", "last_date"], pl.Date),
    "lookahead_days": pl.Int64,
    "idle_cost_per_day": pl.Float64,
    **dict.fromkeys(["method", "status"], pl.String),
    **dict.fromkeys(["gap", "gap_asked", "horizon_profit", "horizon_bound", "profit", "revenue"], pl.Float64),
    **dict.fromkeys(["empty_tariffs", "idle_cost", "penalties"], pl.Float64),
    **dict.fromkeys(["wagons_asked", "wagons_loaded", "idle_wagon_days"], pl.Int64),
    **dict.fromkeys(["profit_per_wagon_day", "empty_km_share", "turnover_days", "served_share"], pl.Float64),
    **dict.fromkeys(["greedy_profit", "seconds"], pl.Float64),
    "snapshots": pl.Struct(dict.fromkeys(TABLES, pl.String)),
    # Columns keep their places, so later ones go below. A new figure or setting becomes a column by itself.
    "draft": pl.Boolean,
    **dict.fromkeys(["published_by", "stopped"], pl.String),
    **dict.fromkeys(["expected_profit", "expected_bound", "baseline_profit", "pins_cost"], pl.Float64),
    **_numbers(Figures),
    **_numbers(Settings),
}
RUN_ROW = pl.Schema(_COLUMNS)


def run_row(run: Run, summary: Summary) -> pl.DataFrame:
    row = {
        **vars(summary),
        **vars(run),
        **asdict(summary.month),
        **asdict(run.settings),
        "published_at": run.published_at.replace(tzinfo=None),
        "month": run.settings.start,
        "first_date": as_of(summary) or run.settings.start,
        "last_date": run.last_date,
        "horizon_profit": summary.profit,
        "horizon_bound": summary.bound,
        "greedy_profit": summary.greedy_month.profit,
        "baseline_profit": summary.baseline_month and summary.baseline_month.profit,
        "expected_profit": (summary.expected or {}).get("profit"),
        "pins_cost": (summary.pins or {}).get("cost"),
        "seconds": sum(summary.seconds.values()),
        "snapshots": {name: run.inputs.get(name) for name in TABLES},
    }
    return pl.DataFrame([{name: row[name] for name in RUN_ROW}], schema=RUN_ROW)

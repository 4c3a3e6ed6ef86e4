"""`run.parquet`: a run's row in the `runs` view. SQL then needs nothing but Parquet, which every client reads."""

from dataclasses import asdict
from typing import Any

import polars as pl

from railplan.plan.model import Summary, as_of
from railplan.store.files import FORMAT
from railplan.store.run_file import Run
from railplan.tables.inputs import TABLES

_COLUMNS: dict[str, Any] = {
    "format": pl.Int64,
    "published_at": pl.Datetime("us"),
    "kind": pl.String,
    "label": pl.String,
    "month": pl.Date,
    "first_date": pl.Date,
    "last_date": pl.Date,
    "lookahead_days": pl.Int64,
    "idle_cost_per_day": pl.Float64,
    "method": pl.String,
    "status": pl.String,
    "gap": pl.Float64,
    "gap_asked": pl.Float64,
    "horizon_profit": pl.Float64,
    "horizon_bound": pl.Float64,
    "profit": pl.Float64,
    "revenue": pl.Float64,
    "empty_tariffs": pl.Float64,
    "idle_cost": pl.Float64,
    "penalties": pl.Float64,
    "wagons_asked": pl.Int64,
    "wagons_loaded": pl.Int64,
    "idle_wagon_days": pl.Int64,
    "profit_per_wagon_day": pl.Float64,
    "empty_km_share": pl.Float64,
    "turnover_days": pl.Float64,
    "served_share": pl.Float64,
    "greedy_profit": pl.Float64,
    "seconds": pl.Float64,
    "snapshots": pl.Struct(dict.fromkeys(TABLES, pl.String)),
}
RUN_ROW = pl.Schema(_COLUMNS)


def run_row(run: Run, summary: Summary) -> pl.DataFrame:
    row = {
        **vars(summary),
        **asdict(summary.month),
        **asdict(run.settings),
        "format": FORMAT,
        "published_at": run.published_at.replace(tzinfo=None),
        "kind": run.kind,
        "label": run.label,
        "month": run.settings.start,
        "first_date": as_of(summary) or run.settings.start,
        "last_date": run.last_date,
        "horizon_profit": summary.profit,
        "horizon_bound": summary.bound,
        "greedy_profit": summary.greedy_month.profit,
        "seconds": sum(summary.seconds.values()),
        "snapshots": {name: run.inputs.get(name) for name in TABLES},
    }
    return pl.DataFrame([{name: row[name] for name in RUN_ROW}], schema=RUN_ROW)

"""The clean tables of a case: their columns and types. docs/files.md gives their meaning."""

import polars as pl

Columns = dict[str, type[pl.DataType]]

_REQUESTS: Columns = {
    "request_id": pl.String,
    "origin": pl.String,
    "destination": pl.String,
    "wagons": pl.Int64,
    "rate": pl.Float64,
    "cargo": pl.String,
    "client": pl.String,
    "first_date": pl.Date,
    "last_date": pl.Date,
    "max_per_day": pl.Int64,
    "min_wagons": pl.Int64,
    "shortfall_penalty": pl.Float64,
    "wagon_types": pl.String,
}

TABLES: dict[str, Columns] = {
    "stations": {
        "station": pl.String,
        "name": pl.String,
        "railway": pl.String,
        "lat": pl.Float64,
        "lon": pl.Float64,
        "max_loadings_per_day": pl.Int64,
    },
    "routes": {
        "origin": pl.String,
        "destination": pl.String,
        "loaded_days": pl.Int64,
        "empty_days": pl.Int64,
        "empty_tariff": pl.Float64,
        "distance_km": pl.Float64,
    },
    "requests": _REQUESTS,
    "forecast": _REQUESTS,
    # A numbered wagon is a row of its own, with `wagons` = 1.
    "fleet": {
        "station": pl.String,
        "date": pl.Date,
        "wagons": pl.Int64,
        "wagon_type": pl.String,
        "wagon_number": pl.String,
    },
    "wagon_types": {"wagon_type": pl.String, "tariff_factor": pl.Float64},
    "bans": {
        "kind": pl.String,
        "origin": pl.String,
        "destination": pl.String,
        "first_date": pl.Date,
        "last_date": pl.Date,
    },
    # What was really loaded, for replanning and for comparing with plans.
    "actuals": {"request_id": pl.String, "date": pl.Date, "wagons": pl.Int64},
}


def conform(name: str, frame: pl.DataFrame | None = None) -> pl.DataFrame:
    """The frame with exactly the columns of table `name`, in order and typed. Absent columns are null."""
    if frame is None or frame.width == 0:
        return pl.DataFrame(schema=TABLES[name])
    absent = [pl.lit(None, kind).alias(column) for column, kind in TABLES[name].items() if column not in frame.columns]
    return frame.with_columns(absent).select(pl.col(column).cast(kind) for column, kind in TABLES[name].items())

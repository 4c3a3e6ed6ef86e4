"""The plan from above: its lanes, the fleet's state by day, and what wagons are worth by station."""

from datetime import timedelta

import polars as pl

from railplan.plan.model import Plan, first_day
from railplan.report.headline import last_day
from railplan.report.month_tables import in_month, station_name, with_names

STATES = ("running_loaded", "running_empty", "standing", "not_yet_free")


def lanes(plan: Plan) -> pl.DataFrame:
    """The month's wagons by kind, origin and destination, busiest first."""
    key = ("kind", "origin", "destination")
    sums = (pl.sum("wagons"), pl.first("distance_km"), pl.sum("amount").alias("lane_amount"))
    totals = in_month(plan, plan.moves).group_by(key).agg(sums)
    return with_names(plan, totals).sort(-pl.col("wagons"), *key)


def fleet_by_day(plan: Plan) -> pl.DataFrame:
    """Wagons in each of `STATES` on each day of the horizon. Every row adds up to the whole fleet."""
    settings, fleet = plan.case.settings, plan.case.fleet
    days = pl.date_range(first_day(plan), settings.start + timedelta(settings.horizon - 1), eager=True).alias("date")

    def so_far(frame: pl.DataFrame, column: str) -> pl.Series:
        totals = frame.group_by(date=column).agg(pl.sum("wagons")).sort("date").with_columns(pl.cum_sum("wagons"))
        return days.to_frame().join_asof(totals, on="date")["wagons"].fill_null(0)

    runs = (plan.moves.filter(kind=kind) for kind in ("loaded", "empty"))
    loaded, empty = (so_far(moves, "depart_date") - so_far(moves, "arrive_date") for moves in runs)
    free = so_far(fleet, "date")
    states = (loaded, empty, free - loaded - empty, int(fleet["wagons"].sum()) - free)
    return pl.DataFrame({"date": days, **dict(zip(STATES, states, strict=True))})


def station_worth(plan: Plan) -> pl.DataFrame:
    """One row a station and wagon type, best first. `premium` compares stations for the same type."""
    month = plan.values.filter(pl.col("date").is_between(first_day(plan), last_day(plan)))
    worth = pl.col("worth")
    rows = month.group_by("station", "wagon_type").agg(
        worth.mean(), first_day_worth=worth.get(pl.col("date").arg_min())
    )
    rows = rows.join(plan.case.stations.select("station", "railway"), on="station")
    premium = (worth - worth.median().over("wagon_type")).round(6)
    rows = rows.with_columns(station_name=station_name(plan, "station"), premium=premium)
    return rows.sort(-pl.col("premium"), "station", "wagon_type")

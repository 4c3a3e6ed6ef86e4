"""The plan from above: its lanes, the fleet's state by day, and what wagons are worth by station."""

import polars as pl

from railplan.model.period import last_day, last_lookahead_day
from railplan.model.plan import Plan, first_day
from railplan.report.labels import in_month, station_name, with_names

_BUSY = {"running_loaded": ["loaded"], "running_empty": ["empty"], "in_service": ["wash", "repair"]}


def lanes(plan: Plan) -> pl.DataFrame:
    """The month's wagons by kind, origin and destination, busiest first."""
    key = ("kind", "origin", "destination")
    sums = (pl.sum("wagons"), pl.first("distance_km"), pl.sum("amount").alias("lane_amount"))
    totals = in_month(plan, plan.moves).filter(pl.col("kind").is_in(["loaded", "empty"])).group_by(key).agg(sums)
    return with_names(plan, totals).sort(-pl.col("wagons"), *key)


def fleet_by_day(plan: Plan) -> pl.DataFrame:
    """Wagons in each state on each day of the horizon. Every row adds up to the whole fleet."""
    fleet = plan.case.fleet
    days = pl.date_range(first_day(plan), last_lookahead_day(plan), eager=True).alias("date")

    def so_far(frame: pl.DataFrame, column: str) -> pl.Series:
        totals = frame.group_by(date=column).agg(pl.sum("wagons")).sort("date").with_columns(pl.cum_sum("wagons"))
        return days.to_frame().join_asof(totals, on="date")["wagons"].fill_null(0)

    runs = {state: plan.moves.filter(pl.col("kind").is_in(kinds)) for state, kinds in _BUSY.items()}
    busy = {state: so_far(moves, "depart_date") - so_far(moves, "arrive_date") for state, moves in runs.items()}
    free = so_far(fleet, "date")
    states = pl.DataFrame(busy).with_columns(
        standing=pl.lit(free) - pl.sum_horizontal(*busy), not_yet_free=int(fleet["wagons"].sum()) - free
    )
    return states.select(days, pl.exclude([] if runs["in_service"].height else ["in_service"]))


def station_worth(plan: Plan) -> pl.DataFrame:
    """One row a station and wagon type, best first, for a clean wagon. `premium` compares stations for a type."""
    clean = plan.values.filter(pl.col("condition").fill_null("clean") == "clean")
    month = clean.filter(pl.col("date").is_between(first_day(plan), last_day(plan)))
    worth = pl.col("worth")
    rows = month.group_by("station", "wagon_type").agg(
        worth.mean(), first_day_worth=worth.get(pl.col("date").arg_min())
    )
    rows = rows.join(plan.case.stations.select("station", "railway"), on="station")
    premium = (worth - worth.median().over("wagon_type")).round(6)
    rows = rows.with_columns(station_name=station_name(plan, "station"), premium=premium)
    return rows.sort(-pl.col("premium"), "station", "wagon_type")

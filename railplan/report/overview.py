"""The plan from above: its lanes, its loadings and the fleet's state by day, and what wagons are worth by station."""

from dataclasses import replace

import polars as pl

from railplan.model.plan import Plan, first_day, last_day, last_lookahead_day
from railplan.model.tables.outputs import EMPTY_KINDS, SERVICE_KINDS
from railplan.report.labels import in_month, station_name, with_names
from railplan.report.month import is_ahead, month_ledger

_BUSY = {"running_loaded": ["loaded"], "running_empty": EMPTY_KINDS, "in_service": SERVICE_KINDS}


def lanes(plan: Plan) -> pl.DataFrame:
    """The month's wagons by kind, origin and destination, busiest first. A redirection is an empty run."""
    key = ("kind", "origin", "destination")
    sums = (pl.sum("wagons"), pl.first("distance_km"), pl.sum("amount").alias("lane_amount"))
    runs = in_month(plan, plan.moves).with_columns(pl.col("kind").replace("redirect", "empty"))
    totals = runs.filter(pl.col("kind").is_in(["loaded", "empty"])).group_by(key).agg(sums)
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


def loadings_by_day(plan: Plan, ledger: pl.DataFrame | None = None, first: Plan | None = None) -> pl.DataFrame:
    """Wagons on each day of the month: seen, assumed or only ordered, planned, and in the month's `first` plan."""
    loads = (month_ledger(plan) if ledger is None else ledger).filter(kind="loaded").drop_nulls("request_id")
    is_seen, ahead = ~pl.col("basis").is_in(["assumed", "planned"]), is_ahead(plan)
    parts = {
        "done": loads.filter(is_seen) if ledger is not None or "past" in plan.more else plan.case.actuals,
        "assumed": loads.filter(~is_seen, ~ahead),
        "planned": loads.filter(ahead),
        "first": first.moves.filter(kind="loaded").rename({"depart_date": "date"}) if first else loads.clear(),
    }
    days = pl.date_range(plan.case.settings.start, last_day(plan), eager=True).to_frame("date")
    for name, part in parts.items():
        daily = part.group_by("date").agg(pl.sum("wagons").alias(f"loadings_{name}"))
        days = days.join(daily, "date", "left", maintain_order="left")
    return days.fill_null(0)


def station_worth(plan: Plan) -> pl.DataFrame:
    """One row a station and wagon type, best first, for a clean wagon. `premium` compares stations for a type.

    Of several pools the best counts, which is that of the wagons that may load anything if there are such.
    """
    clean = plan.values.filter(pl.col("condition").fill_null("clean") == "clean")
    month = clean.filter(pl.col("date").is_between(first_day(plan), last_day(plan)))
    worth = pl.col("worth")
    if month["pools"].count():
        month = month.group_by("station", "wagon_type", "date", maintain_order=True).agg(worth.max())
    rows = month.group_by("station", "wagon_type").agg(
        worth.mean(), first_day_worth=worth.get(pl.col("date").arg_min())
    )
    rows = rows.join(plan.case.stations.select("station", "railway"), on="station")
    premium = (worth - worth.median().over("wagon_type")).round(6)
    rows = rows.with_columns(station_name=station_name(plan, "station"), premium=premium)
    return rows.sort(-pl.col("premium"), "station", "wagon_type")


def station_figures(plan: Plan) -> pl.DataFrame:
    """Each station with the month's wagons loaded and unloaded, and a wagon's worth on the first day; busiest first."""
    loaded = lanes(plan).filter(kind="loaded")
    parts = [
        station_worth(plan).group_by("station").agg(wagon_worth=pl.mean("first_day_worth")),
        loaded.group_by(station="origin").agg(leave_loaded=pl.sum("wagons")),
        loaded.group_by(station="destination").agg(unloaded=pl.sum("wagons")),
    ]
    stations = plan.case.stations.select("station", "railway", station_name="name")
    for part in parts:
        stations = stations.join(part, on="station", how="left")
    stations = stations.with_columns(pl.col("leave_loaded", "unloaded").fill_null(0))
    return stations.sort(-(pl.col("leave_loaded") + pl.col("unloaded")), "station")


def of_type(plan: Plan, wagon_type: str | None) -> Plan:
    """The plan with the moves and values of one wagon type, or of all."""
    if wagon_type is None:
        return plan
    return replace(
        plan, moves=plan.moves.filter(wagon_type=wagon_type), values=plan.values.filter(wagon_type=wagon_type)
    )

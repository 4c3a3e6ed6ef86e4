"""The limits of a case: how large each is, and how much of it the moves take.

A limit is its `kind`, the `name` of its request, station or quota, and its `day`. A quota has no day.
"""

import polars as pl

from railplan.check.demands import KEY
from railplan.check.faults import Faults
from railplan.check.rulebook import MENDS, Rulebook

LIMIT = ["kind", "name", "day"]
_AT_STATIONS = {"loading": "max_loadings_per_day", "unloading": "max_unloadings_per_day", "standing": "max_standing"}
KINDS = ("request_day", *_AT_STATIONS, *MENDS, "quota")
_KIND = pl.col("kind")


def named(book: Rulebook, rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `name` and `day` to rows that have kind, request_id, station, quota_id and date."""
    name = pl.when(_KIND == "request_day").then("request_id").when(_KIND == "quota").then("quota_id")
    return rows.with_columns(name=name.otherwise("station"), day=pl.when(_KIND != "quota").then(book.day("date")))


def sized(book: Rulebook, limits: pl.DataFrame) -> pl.DataFrame:
    """Adds `limit`: the wagons that it allows, less what the month has used. Null where the case has no such limit."""
    sizes = [
        book.demands.select("period", kind=pl.lit("request_day"), name="request_id", limit="max_per_day"),
        *(book.stations.select(kind=pl.lit(kind), name="station", limit=most) for kind, most in _AT_STATIONS.items()),
        book.services.select("kind", name="station", limit="max_per_day"),
        book.case.quotas.select(kind=pl.lit("quota"), name="quota_id", limit="wagons"),
    ]
    used = named(book, book.case.used).group_by(LIMIT).agg(used=pl.sum("wagons"))
    limits = limits.with_columns(period=pl.when(_KIND == "request_day").then(pl.col("day") // book.settings.days))
    for known, keys in ((pl.concat(sizes, how="diagonal"), ["kind", "name", "period"]), (used, LIMIT)):
        limits = limits.join(known, keys, "left", nulls_equal=True, maintain_order="left")
    return limits.with_columns(limit=(pl.col("limit") - pl.col("used").fill_null(0)).clip(0))


def check_limits(book: Rulebook, moves: pl.DataFrame, faults: Faults) -> None:
    """Standing is not among them: wagons above that limit only cost more."""
    loaded, services = moves.filter(kind="loaded"), moves.filter(_KIND.is_in(list(MENDS)))
    counts = [
        loaded.select("day", "wagons", kind=pl.lit("request_day"), name="request_id"),
        loaded.select("day", "wagons", kind=pl.lit("loading"), name="origin"),
        loaded.select("wagons", day=pl.col("day") + pl.col("days"), kind=pl.lit("unloading"), name="destination"),
        services.select("day", "wagons", "kind", name="origin"),
        _under_quotas(book, moves.filter(kind="empty")),
    ]
    taken = pl.concat(counts, how="diagonal").group_by(LIMIT, maintain_order=True).agg(pl.sum("wagons"))
    over = sized(book, taken).filter(pl.col("wagons") > pl.col("limit"))
    over = over.with_columns(date=book.settings.start + pl.duration(days="day"))
    for (kind,), rows in over.group_by("kind", maintain_order=True):
        faults.rows("moves", rows, f"over_{kind}")
    groups = loaded.group_by(*KEY, "depart_date", "min_group", maintain_order=True).agg(pl.sum("wagons"))
    faults.sift("moves", groups, pl.col("wagons") >= pl.col("min_group"), "below_group")


def _under_quotas(book: Rulebook, empty: pl.DataFrame) -> pl.DataFrame:
    quotas = book.scopes(book.case.quotas.drop("wagons"))
    runs = empty.select("day", "wagons", scope=pl.lit(0, pl.UInt32))
    by_shape = [runs.with_columns(scope=pl.Series(scopes, dtype=pl.UInt32)) for scopes in quotas.of(empty)]
    daily = pl.concat([runs.clear(), *by_shape]).group_by("scope", "day").agg(pl.sum("wagons"))
    counted = quotas.in_force.join(daily, ["scope", "day"], maintain_order="left")
    return counted.select("wagons", kind=pl.lit("quota"), name="quota_id")

"""Dated bans on loaded runs. Those on empty runs are quotas of 0, in `quotas.py`.

    x[request from i to j, layer, day t] = 0   where a ban fits the run and first ≤ t ≤ last

A ban fits a run unless one of its filled columns disagrees: the places (a station or a railway), the wagon type, the
cargo, the client, the request, or a distance that the run does not exceed. Bans are not copied into the look-ahead.
"""

import polars as pl

from railplan.model.case import Case
from railplan.network.model import Floats
from railplan.network.rules.windows import day_number

OF_LOADS = ["cargo", "client", "request_id"]  # a ban that names one of these fits no empty run
_MATCHED = ["origin", "destination", *OF_LOADS]


def without_banned(
    loads: pl.DataFrame, case: Case, demands: pl.DataFrame, stations: pl.DataFrame, layers: pl.DataFrame, km: Floats
) -> pl.DataFrame:
    bans = case.bans.filter(pl.col("kind").is_in(["loaded", "all"]))
    if bans.is_empty():
        return loads
    bans = bans.select(
        *_MATCHED,
        "beyond_km",
        only_type="wagon_type",
        first=day_number("first_date", case.settings),
        last=day_number("last_date", case.settings),
    )
    first, last = pl.max_horizontal("first", "first_day"), pl.min_horizontal("last", "last_day")
    closed = (
        _fitting(bans, _described(demands, stations, km))
        .filter(first <= last, pl.col("beyond_km").is_null() | (pl.col("km") > pl.col("beyond_km")))
        .select("demand", "only_type", first.alias("first"), last.alias("last"))
        .unique()
        .select("demand", "only_type", day=pl.int_ranges("first", pl.col("last") + 1))
        .explode("day")
    )
    by_type = closed.join(layers, left_on="only_type", right_on="wagon_type")
    loads = loads.join(closed.filter(pl.col("only_type").is_null()), ["demand", "day"], "anti")
    return loads.join(by_type, ["demand", "day", "layer"], "anti")


def place_names(stations: pl.DataFrame) -> pl.DataFrame:
    """`index` and `place`: each station under its own code and under its railway."""
    return pl.concat(stations.select("index", place=name) for name in ("station", "railway")).drop_nulls().unique()


def _described(demands: pl.DataFrame, stations: pl.DataFrame, km: Floats) -> pl.DataFrame:
    """Each demand under every name that a ban could give its two ends."""
    distance = pl.Series(km[demands["origin"].to_numpy(), demands["destination"].to_numpy()], nan_to_null=True)
    described = demands.select("demand", "first_day", "last_day", *_MATCHED, km=distance)
    for end in ("origin", "destination"):
        described = described.join(place_names(stations), left_on=end, right_on="index")
        described = described.drop(end).rename({"place": end})
    return described


def _fitting(bans: pl.DataFrame, described: pl.DataFrame) -> pl.DataFrame:
    """Pairs of a ban and a demand. Bans that fill the same columns are matched by one join on those."""
    bans = bans.with_columns(filled=pl.concat_str(pl.col(_MATCHED).is_null()))
    pairs = []
    for alike in bans.partition_by("filled"):
        on = [name for name in _MATCHED if alike[name][0] is not None]
        alike = alike.select(*on, "beyond_km", "only_type", "first", "last").unique()
        runs = described.select(*on, "demand", "first_day", "last_day", "km").unique()
        pairs.append(runs.join(alike, on).drop(on) if on else runs.join(alike, how="cross"))
    return pl.concat(pairs)

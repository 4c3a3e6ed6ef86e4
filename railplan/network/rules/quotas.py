"""The railway's quotas on empty runs, and bans on them, which are quotas of 0.

    Σ x[empty from origin to destination, leaving on days first..last] ≤ wagons

An end may list several places, as a|b, which then share the one volume. A run counts once against every quota that
fits it. Neither quotas nor bans are copied into the look-ahead.
"""

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.model.place_lists import places_of
from railplan.network.limits import new_limits
from railplan.network.model import FAR, NONE, Floats, Ints, Quotas
from railplan.network.rules.bans import OF_LOADS, place_names
from railplan.network.rules.windows import day_number

_SCOPE = ["origin", "destination", "beyond_km"]


def quota_limits(case: Case) -> pl.DataFrame:
    return new_limits(case.quotas.select("quota_id", most="wagons").sort("quota_id"), "quota")


def empty_quotas(case: Case, stations: pl.DataFrame, layers: pl.DataFrame, km: Floats, limits: pl.DataFrame) -> Quotas:
    horizon = case.settings.horizon
    bans = case.bans.filter(pl.col("kind").is_in(["empty", "all"]), *(pl.col(name).is_null() for name in OF_LOADS))
    quotas = case.quotas.join(limits.with_row_index("row").select("quota_id", "row"), "quota_id")
    rules = (
        pl.concat([bans, quotas], how="diagonal")
        .with_columns(
            first=day_number("first_date", case.settings).clip(lower_bound=0),
            last=day_number("last_date", case.settings).clip(upper_bound=horizon - 1),
        )
        .filter(pl.col("first") <= pl.col("last"))
    )
    scopes = rules.select(_SCOPE).unique().sort(_SCOPE).with_row_index("scope", 1)
    days = (
        rules.join(scopes, _SCOPE, nulls_equal=True)
        .select("scope", "row", only_type="wagon_type", day=pl.int_ranges("first", pl.col("last") + 1))
        .explode("day")
    )
    closed = np.zeros((scopes.height + 1, layers.height, horizon), bool)
    banned = days.filter(pl.col("row").is_null()).unique()
    for layer, wagon_type in enumerate(layers["wagon_type"]):
        own = banned.filter(pl.col("only_type").is_null() | pl.col("only_type").eq_missing(pl.lit(wagon_type)))
        closed[own["scope"].to_numpy(), layer, own["day"].to_numpy()] = True
    counted = days.drop_nulls("row").select(line=pl.col("scope").cast(pl.Int64) * horizon + pl.col("day"), entry="row")
    rows = _padded(counted, (scopes.height + 1) * horizon, NONE).reshape(scopes.height + 1, horizon, -1)
    return Quotas(*_patterns(scopes, stations, km), closed, rows)


def open_layers(quotas: Quotas) -> list[int]:
    """The layers that have empty runs. In any other every scope is closed, even the one that names no lane."""
    return np.flatnonzero(~quotas.closed[0].all(axis=1)).tolist()


def quota_rows(quotas: Quotas, day: Ints, origin: Ints, destination: Ints) -> Ints:
    """(…, W·Q): the limits that each empty run counts against, or NONE."""
    rows = quotas.limits[quotas.scopes[quotas.pattern[origin, destination]], day[..., None]]
    return rows.reshape(*day.shape, quotas.scopes.shape[1] * quotas.limits.shape[2])


def scope_tolls(quotas: Quotas, prices: Floats) -> Floats:
    """(S, K, H): what a run of each scope pays in the prices of its quotas, or FAR if it is banned."""
    tolls = np.append(prices, 0.0)[quotas.limits].sum(axis=2)
    return np.where(quotas.closed, FAR, tolls[:, None, :])


def _patterns(scopes: pl.DataFrame, stations: pl.DataFrame, km: Floats) -> tuple[Ints, Ints]:
    """`Quotas.pattern` and `Quotas.scopes`.

    Stations that the same scopes name are alike, and so are distances between two neighbouring `beyond_km`. So the work
    is done once for each class of lanes, and not for each lane.
    """
    if scopes.is_empty():
        return np.zeros(km.shape, np.int32), np.zeros((1, 1), np.int32)
    (origin, leaves), (destination, enters) = (_classes(scopes, end, stations) for end in ("origin", "destination"))
    edges, width = scopes["beyond_km"].drop_nulls().unique().sort().to_numpy(), int(destination.max()) + 1
    band = np.searchsorted(edges, np.nan_to_num(km, nan=-1.0)) if len(edges) else 0  # how many edges a lane exceeds
    lane_class = pl.Series("lane", ((origin[:, None] * width + destination) * (len(edges) + 1) + band).ravel())
    classes = lane_class.unique().sort()
    described = classes.to_frame().with_columns(
        line=pl.int_range(1, pl.len() + 1),
        pair=pl.col("lane") // (len(edges) + 1),
        band=pl.col("lane") % (len(edges) + 1),
    )
    passed = pl.Series(np.searchsorted(edges, scopes["beyond_km"].fill_null(-np.inf).to_numpy(), side="right"))
    covered = (
        leaves.join(enters, "scope")
        .join(scopes.select("scope", passed=passed), "scope")
        .with_columns(pair=pl.col("origin") * width + pl.col("destination"))
        .join(described, "pair")
        .filter(pl.col("band") >= pl.col("passed"))
    )
    of_class = _padded(covered.select("line", entry="scope"), classes.len() + 1, 0)
    pattern = classes.search_sorted(lane_class).to_numpy().astype(np.int32) + 1
    return np.where(of_class[pattern, 0] > 0, pattern, 0).astype(np.int32).reshape(km.shape), of_class


def _classes(scopes: pl.DataFrame, end: str, stations: pl.DataFrame) -> tuple[Ints, pl.DataFrame]:
    """Each station's class at one end of a run, and the pairs of a `scope` and a class that it covers."""
    listed = scopes.select(pl.col(end).unique()).with_columns(place=places_of(pl.col(end))).explode("place")
    named = place_names(stations).join(listed, "place").select("index", place=end).unique()
    names = stations.join(named.group_by("index").agg(pl.col("place").sort()), "index", "left", maintain_order="left")
    number = (names["place"].list.join("\n").fill_null("").rank("dense") - 1).cast(pl.Int64)
    members = named.select("place", **{end: number.gather(named["index"])}).unique()
    by_name = scopes.select("scope", place=end).join(members, "place").drop("place")
    anywhere = scopes.filter(pl.col(end).is_null()).select("scope").join(number.unique().to_frame(end), how="cross")
    return number.to_numpy(), pl.concat([by_name, anywhere])


def _padded(entries: pl.DataFrame, lines: int, filler: int) -> Ints:
    """A matrix with each `entry` in its `line`, in rising order, and at least one column."""
    entries = entries.sort("line", "entry").with_columns(place=pl.int_range(pl.len()).over("line"))
    line, place = entries["line"].to_numpy(), entries["place"].to_numpy()
    matrix = np.full((lines, place.max(initial=0) + 1), filler, np.int32)
    matrix[line, place] = entries["entry"].to_numpy()
    return matrix

"""The stations and routes of a case that has no routes of its own. docs/network.md says how they come about."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from railplan.model.messages import first_few, say
from railplan.model.problems import InputError, Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import NETWORK, conform
from railplan.reading.clean.across import stations_named
from railplan.reading.directory import Directory, names_and_codes
from railplan.reading.routes.bands import USUAL_NORMS, Bands, ExtraDays, days_and_tariffs
from railplan.reading.routes.gaps import Gap, gap_warnings, gaps_in
from railplan.reading.routes.measure import measure
from railplan.reading.routes.seen_stations import Shown, ends_in

NETWORK_TABLES = tuple(spec.name for spec in NETWORK)
# The warnings that building again replaces.
OF_THE_BUILD = tuple(
    f"network.{key}"
    for key in ("gap", "more_gaps", "beyond_tariffs", "beyond_norms", "no_railway", "far_from_shown", "idle_limits")
)
_RECENT = timedelta(60)  # a station that no wagon has used for longer, and nothing names, is not planned for
_NO_CALL = ("routes", "rates")  # these ask for no wagon
_STATION, _KM = pl.col("station"), pl.col("distance_km")


@dataclass(frozen=True, eq=False)
class BuiltNetwork:
    """`distances` has every pair that is joined, with its source. Without tariffs there are no `routes` yet."""

    stations: pl.DataFrame
    distances: pl.DataFrame
    routes: pl.DataFrame | None
    gaps: list[Gap]
    warnings: list[Problem]


def network_from_exports(
    stations: pl.DataFrame,
    tables: Mapping[str, pl.DataFrame],
    shown: Shown,
    extra: ExtraDays,
    returns: Iterable[str] = (),
) -> BuiltNetwork:
    """Of all the `stations` that are known, it joins those that the tables name and those that wagons use.

    `tables` has a `fleet` only where that is no export. `returns` are an export's return stations.
    Raises `InputError` if there are too many.
    """
    directory, sightings = Directory(stations), shown.sightings
    recent = sightings.filter(pl.col("reported") >= pl.max("reported") - _RECENT)
    used = {*places_called_for(tables), *returns, *directory.codes(ends_in(recent)).drop_nulls()}
    has_limit = pl.any_horizontal(pl.col("^max_.*$", "idle_cost_per_day").is_not_null())
    is_wanted = _STATION.is_in(used) | (has_limit & (has_limit.sum() <= limits.STATIONS // 2))
    is_wanted |= pl.col("railway").is_in(used).fill_null(False) & pl.col("railway").is_first_distinct()
    wanted, others = stations.filter(is_wanted), stations.filter(~is_wanted)
    if wanted.height > limits.STATIONS:
        what = say("reading.size_stations")
        raise InputError(say("reading.too_large", what=what, size=wanted.height, limit=limits.STATIONS))

    given = {name: conform(name, tables.get(name)) for name in (*NETWORK_TABLES, "requests", "services")}
    distances = measure(pl.concat([wanted, others]), wanted.height, given, sightings, shown.routes)
    gaps = gaps_in(wanted, distances, given["requests"], _wagons(tables, recent, directory), given["services"])
    warnings = [*gap_warnings(gaps), *_railway_warnings(wanted, tables), *_typing_doubts(wanted, distances)]
    warnings += _idle_limits(wanted.filter(has_limit, ~_STATION.is_in(used)), distances)
    if given["tariffs"].is_empty():
        return BuiltNetwork(wanted, distances, None, gaps, warnings)
    bands = {
        "tariffs": Bands.of(given["tariffs"]),
        "norms": Bands.of(given["norms"] if given["norms"].height else USUAL_NORMS),
    }
    routes = distances
    for name, banded in bands.items():
        is_covered = banded.covers(routes["distance_km"].to_numpy())
        warnings += _beyond_bands(name, routes.filter(~is_covered))
        routes = routes.filter(is_covered)
    figures = days_and_tariffs(routes["distance_km"].to_numpy(), bands["tariffs"], bands["norms"], extra)
    return BuiltNetwork(wanted, distances, conform("routes", routes.with_columns(figures)), gaps, warnings)


def places_called_for(tables: Mapping[str, pl.DataFrame]) -> set[str]:
    """The stations and railways that these tables need in the network."""
    return stations_named({name: rows for name, rows in tables.items() if name not in _NO_CALL})


def _wagons(tables: Mapping[str, pl.DataFrame], sightings: pl.DataFrame, directory: Directory) -> pl.DataFrame:
    """Where wagons will be free, by the latest that is known of them."""
    if "fleet" in tables:
        return tables["fleet"].select("station", "wagons", origin=pl.lit(None, pl.String))
    latest = sightings.filter(pl.col("reported") == pl.max("reported"))
    places = latest.select(pl.coalesce("destination", "station").alias("station"), "origin")
    return pl.DataFrame([directory.codes(column) for column in places]).with_columns(wagons=pl.lit(1, pl.Int64))


def _beyond_bands(table: str, routes: pl.DataFrame) -> list[Problem]:
    """A far station that turns up one morning must not stop that morning's plan."""
    if routes.is_empty():
        return []
    shortest, longest = (float(np.round(km)) for km in routes.select(_KM.min(), longest=_KM.max()).row(0))
    return [Problem(say(f"network.beyond_{table}", count=routes.height, shortest=shortest, longest=longest))]


def _railway_warnings(stations: pl.DataFrame, tables: Mapping[str, pl.DataFrame]) -> list[Problem]:
    rules = {name: rows for name, rows in tables.items() if name in ("bans", "quotas")}
    if not stations_named(rules) - set(stations["station"]) or not stations["railway"].has_nulls():
        return []
    lacking = [*names_and_codes(stations.filter(pl.col("railway").is_null())).values()]
    return [Problem(say("network.no_railway", count=len(lacking), stations=first_few(lacking)))]


def _typing_doubts(stations: pl.DataFrame, distances: pl.DataFrame) -> list[Problem]:
    titles = names_and_codes(stations)
    far = distances.drop_nulls("shown_km").filter(pl.col("origin") < pl.col("destination")).head(limits.ROWS_NAMED)
    return [
        Problem(say("network.far_from_shown", lane=f"{titles[one]} – {titles[other]}", typed=typed, shown=shown))
        for one, other, typed, shown in far.select("origin", "destination", _KM, "shown_km").iter_rows()
    ]


def _idle_limits(unused: pl.DataFrame, distances: pl.DataFrame) -> list[Problem]:
    """A limit at a station that nothing else knows may have been meant for one that is written otherwise."""
    lone = [*names_and_codes(unused.join(distances, None, "anti", left_on="station", right_on="origin")).values()]
    return [Problem(say("network.idle_limits", stations=first_few(lone)))] if lone else []

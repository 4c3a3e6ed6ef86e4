"""From the user's files to the routes table: every pair of stations with a way between them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from railplan.case.problems import InputError, Problem
from railplan.reading.clean.stations import check_stations
from railplan.reading.table import Table, read_table
from railplan.reading.words import listing, quoted
from railplan.routes.bands import NORMS, TARIFFS, Bands, bands_of
from railplan.routes.distances import Kilometres
from railplan.routes.points import Points
from railplan.routes.sources import Sections, TariffGuide
from railplan.tables.inputs import STATIONS, conform
from railplan.tables.model import Spelling

_KM_DIGITS = 3  # sections of 0.1 and 0.2 km make 0.3, and stay in the band that ends there


@dataclass(frozen=True)
class ExtraDays:
    """Whole days added to the running time of every run."""

    loaded: int
    empty: int


@dataclass(frozen=True, eq=False)
class BuiltRoutes:
    routes: pl.DataFrame
    stations: int
    warnings: list[Problem]


def build_routes(
    stations: Path, network: Sections | TariffGuide, tariffs: Path, norms: Path, extra: ExtraDays, spelling: Spelling
) -> BuiltRoutes:
    """Raises `InputError` with all that is wrong in the files."""
    listed = _read_stations(stations, spelling)
    known = listed.frame.drop_nulls("station").unique("station", keep="first").sort("station")
    tables, kilometres = network.read(Points(known), spelling)
    banded = [read_table(tariffs, TARIFFS, spelling), read_table(norms, NORMS, spelling)]
    tariff_bands, norm_bands = map(bands_of, banded)
    if errors := [error for table in (listed, *tables, *banded) for error in table.errors]:
        raise InputError(errors)

    km = kilometres()
    np.fill_diagonal(km, np.inf)
    joined = np.isfinite(km)
    if not joined.any():
        cause = f"joins no two stations of {listed.file}. Check that both files name the stations the same way."
        raise InputError([Problem(cause, tables[0].file)])
    origin, destination = (known["station"].gather(index) for index in np.nonzero(joined))
    terms = _terms(km[joined].round(_KM_DIGITS), tariff_bands, norm_bands, extra)
    warnings = [warning for table in (listed, *tables, *banded) for warning in table.warnings]
    warnings += _cut_off(known["station"], joined, tables[0].file)
    return BuiltRoutes(
        conform("routes", terms.with_columns(origin=origin, destination=destination)), known.height, warnings
    )


def _read_stations(path: Path, spelling: Spelling) -> Table:
    table = read_table(path, STATIONS, spelling)
    check_stations(table)
    if not table.errors and table.frame.height < 2:
        table.errors.append(Problem("routes need at least two stations.", table.file))
    return table


def _terms(km: Kilometres, tariffs: Bands, norms: Bands, extra: ExtraDays) -> pl.DataFrame:
    """days = km / norm, rounded up, + extra days, and at least 1;  tariff = the band's tariff + tariff_per_km × km."""
    if problems := tariffs.uncovered(km) + norms.uncovered(km):
        raise InputError(problems)

    def days(norm: pl.Expr, added: int) -> pl.Expr:
        return ((pl.col("distance_km") / norm).round(9).ceil() + added).clip(lower_bound=1)

    rows = norms.at(km, "km_per_day", "empty_km_per_day").hstack(tariffs.at(km, "tariff", "tariff_per_km"))
    return rows.with_columns(distance_km=km).select(
        "distance_km",
        loaded_days=days(pl.col("km_per_day"), extra.loaded),
        empty_days=days(pl.coalesce("empty_km_per_day", "km_per_day"), extra.empty),
        empty_tariff=(pl.col("tariff") + pl.col("tariff_per_km").fill_null(0) * pl.col("distance_km")).round(6),
    )


def _cut_off(codes: pl.Series, joined: np.ndarray, file: str) -> list[Problem]:
    """Stations that the best-joined station cannot reach: a missing or misspelt link, as a rule."""
    hub = int(joined.sum(axis=1).argmax())
    apart = [quoted(code) for code in codes.filter(~joined[hub]) if code != codes[hub]]
    cause = f"stations with no route to the main network ({len(apart):,}): {listing(apart)}."
    return [Problem(cause, file)] if apart else []

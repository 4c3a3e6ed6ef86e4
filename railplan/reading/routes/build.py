"""From the user's files to the routes table: every pair of stations with a way between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import EXPORT, FLEET, REQUESTS, SERVICES, STATIONS, conform
from railplan.model.tables.inputs.network import NORMS, TARIFFS
from railplan.model.tables.spec import Spelling
from railplan.reading.case_files import table_of
from railplan.reading.clean.stations import check_stations
from railplan.reading.directory import Directory
from railplan.reading.formats.files import label
from railplan.reading.routes.bands import ExtraDays, bands_of, days_and_tariffs
from railplan.reading.routes.distances import KM_DIGITS
from railplan.reading.routes.points import Points
from railplan.reading.routes.sources import Sections, TariffGuide
from railplan.reading.settings import SettingEntry, check_settings, toml_entries
from railplan.reading.table import Table, read_table
from railplan.reading.words import listing, quoted

_PLACES = ("station", "origin", "destination")
_NAMING_STATIONS = ("requests", "forecast", "fleet", "services")

# A case's settings must give a period. Routes need none.
_ANY_PERIOD = (SettingEntry("start", "2000-01-01"), SettingEntry("days", 1))


@dataclass(frozen=True, eq=False)
class BuiltRoutes:
    routes: pl.DataFrame
    stations: int
    warnings: list[Problem]


@dataclass(frozen=True)
class StationsFile:
    """If `used_in` gives tables, or folders of them, only the stations that they name are joined."""

    path: Path
    used_in: Sequence[Path] = ()


def build_routes(
    stations: StationsFile,
    source: Sections | TariffGuide,
    tariffs: Path,
    norms: Path,
    extra: ExtraDays,
    spelling: Spelling,
) -> BuiltRoutes:
    """Raises `InputError` with all that is wrong in the files."""
    listed = read_table(stations.path, STATIONS, spelling)
    check_stations(listed)
    known = _wanted(listed, stations, source, spelling)
    network = source.read(Points(known), spelling)
    banded = [read_table(tariffs, TARIFFS, spelling), read_table(norms, NORMS, spelling)]
    tariff_bands, norm_bands = map(bands_of, banded)
    tables = [listed, *network.tables, *banded]
    if errors := [error for table in tables for error in table.errors]:
        raise InputError(errors)

    km = network.kilometres()
    np.fill_diagonal(km, np.inf)
    joined = np.isfinite(km)
    if not joined.any():
        raise InputError([Problem(say("routes.joins_nothing", file=listed.file), network.tables[0].file)])
    origin, destination = (known["station"].gather(index) for index in np.nonzero(joined))
    km = km[joined].round(KM_DIGITS)
    if problems := tariff_bands.uncovered(km) + norm_bands.uncovered(km):
        raise InputError(problems)
    figures = days_and_tariffs(km, tariff_bands, norm_bands, extra)
    warnings = [warning for table in tables for warning in table.warnings]
    warnings += _cut_off(known["station"], joined, network.tables[0].file)
    routes = conform("routes", figures.with_columns(origin=origin, destination=destination)).drop("distance_source")
    return BuiltRoutes(routes, known.height, warnings)


def _wanted(listed: Table, stations: StationsFile, source: Sections | TariffGuide, spelling: Spelling) -> pl.DataFrame:
    """A directory too long to join in pairs is cut to the stations of the tables beside it, or else of the network."""
    known = listed.frame.drop_nulls("station").unique("station", keep="first").sort("station")
    count, is_long = known.height, known.height > limits.STATIONS
    if tables := stations.used_in or (_tables_in(stations.path.parent) if is_long else []):
        known, files = used_in(tables, known, spelling), [label(path) for path in tables]
        note = say("routes.narrowed_by_tables", count=count, used=known.height, files=files)
        listed.warnings.append(Problem(note, listed.file))
    elif is_long:
        named = source.read(Points(known), spelling).named
        known = known[named.filter(named < count).unique().sort()]
        listed.warnings.append(Problem(say("routes.narrowed_by_network", count=count, used=known.height), listed.file))
    if known.height > limits.STATIONS:
        cause = say("routes.too_many_stations", limit=limits.STATIONS, count=known.height)
        raise InputError([*listed.errors, Problem(cause, listed.file)])
    if known.height < 2 and not listed.errors:
        listed.errors.append(Problem(say("routes.one_station"), listed.file))
    return known


def _cut_off(codes: pl.Series, joined: np.ndarray, file: str) -> list[Problem]:
    """Stations that the best-joined station cannot reach: a missing or misspelt link, as a rule."""
    hub = int(joined.sum(axis=1).argmax())
    apart = [quoted(code) for code in codes.filter(~joined[hub]) if code != codes[hub]]
    return [Problem(say("routes.cut_off", count=len(apart), stations=listing(apart)), file)] if apart else []


def _tables_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if table_of(path) in _NAMING_STATIONS]


def used_in(paths: Sequence[Path], stations: pl.DataFrame, spelling: Spelling) -> pl.DataFrame:
    """The stations that the tables name, or those in the folders. Their other faults are for `validate` to tell."""
    directory, used = Directory(stations, spelling), set()
    for file in (file for path in paths for file in (_tables_in(path) if path.is_dir() else [path])):
        tables = [read_table(file, spec, spelling) for spec in (REQUESTS, FLEET, EXPORT, SERVICES)]
        columns = [table.frame[name] for table in tables for name in _PLACES if table.has(name)]
        if not columns:
            raise InputError([Problem(say("routes.names_no_station"), tables[0].file), *tables[0].errors[:1]])
        used |= {code for cells in columns for code in directory.codes(cells).drop_nulls()}
    return stations.filter(pl.col("station").is_in(sorted(used)))


def read_spelling(path: Path | None) -> Spelling:
    """From a case's settings, or from a file like them."""
    if path is None:
        return Spelling()
    entries = toml_entries(path)
    given = check_settings(entries, path.name)
    if given.settings is None and not {entry.key for entry in entries} & {entry.key for entry in _ANY_PERIOD}:
        given = check_settings([*entries, *_ANY_PERIOD], path.name)
    if given.errors:
        raise InputError(given.errors)
    return given.spelling

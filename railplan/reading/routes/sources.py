"""The two ways to describe a network: as track sections, or as the tables of a tariff guide."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs.network import DISTANCES, MOST_TRANSIT_POINTS, SECTIONS, TRANSIT_POINTS
from railplan.model.tables.spec import Spelling
from railplan.reading.formats.grid import CellGrid
from railplan.reading.routes.distances import Kilometres, by_guide, over_sections
from railplan.reading.routes.guide import TransitNames, grids_of, read_list, read_matrix
from railplan.reading.routes.points import Points
from railplan.reading.source import Source
from railplan.reading.table import Table, read_table
from railplan.reading.words import listing, quoted


@dataclass(frozen=True, eq=False)
class NetworkTables:
    """A network as its tables give it. `named` numbers their places; `kilometres` needs tables with no errors."""

    tables: list[Table]
    named: pl.Series
    kilometres: Callable[[], Kilometres]


@dataclass(frozen=True)
class Sections:
    sections: Path

    def read(self, points: Points, spelling: Spelling) -> NetworkTables:
        return checked_sections(points, read_table(self.sections, SECTIONS, spelling))


def checked_sections(points: Points, table: Table) -> NetworkTables:
    links = points.links(table, "origin", "destination")
    points.warn_of_slips(table, links)
    return NetworkTables([table], _ends(links), lambda: over_sections(links, points.stations, len(points)))


@dataclass(frozen=True)
class TariffGuide:
    transit_points: Path
    distances: Sequence[Path]

    def read(self, points: Points, spelling: Spelling) -> NetworkTables:
        near, names = _read_transit_points(self.transit_points, spelling)
        across = [table for path in self.distances for table in _read_distances(path, names, spelling)]
        return checked_guide(points, near, across)


def find_guide(table: str, paths: Mapping[str, Path], spelling: Spelling) -> tuple[Source, pl.DataFrame]:
    """One of a case's two tables of the guide, as plain rows. Without transit points, the distances are of stations."""
    near, names = None, TransitNames()
    if "transit_points" in paths:
        near, names = _read_transit_points(paths["transit_points"], spelling)
    parts = [near] if near and table == "transit_points" else [*_read_distances(paths[table], names, spelling)]
    spec, file = parts[0].source.spec, parts[0].file
    if "distances" not in paths:
        raise InputError([Problem(say("network.half_a_guide"), file)])
    if errors := [error for part in parts for error in part.errors]:
        raise InputError(errors)
    rows = pl.concat(part.frame.select("row", *spec.schema) for part in parts)
    if len(parts) > 1:
        rows = rows.sort("km").unique(["origin", "destination"], keep="first", maintain_order=True)
    headers = {name: parts[0].source.headers.get(name, name) for name in spec.schema}
    return Source(file, spec, headers=headers, warnings=[one for part in parts for one in part.warnings]), rows


def checked_guide(points: Points, near: Table, across: list[Table]) -> NetworkTables:
    approaches = _tariff_links(points, near, "station", "transit_point")
    between = pl.concat(_tariff_links(points, table, "origin", "destination") for table in across)
    if between.is_empty() and not any(table.errors for table in across):
        across[0].errors.append(Problem(say("routes.empty_distances"), across[0].file))
    ours, files = approaches["origin"] < points.stations, listing([table.file for table in across])
    near.warn(
        ours & ~approaches["destination"].is_in(_ends(between).implode()),
        "transit_point",
        lambda row: say("routes.no_distances", point=quoted(row["transit_point"]), files=files),
    )
    if pl.concat([_ends(between), approaches["destination"].filter(ours)]).n_unique() > MOST_TRANSIT_POINTS:
        across[0].errors.append(Problem(say("routes.too_many_points", limit=MOST_TRANSIT_POINTS), across[0].file))
    named = pl.concat([approaches["origin"], _ends(between)])
    return NetworkTables([near, *across], named, lambda: by_guide(approaches.filter(ours), between, points.stations))


def _ends(links: pl.DataFrame) -> pl.Series:
    return pl.concat([links["origin"], links["destination"]]).unique()


def _grids(path: Path) -> list[CellGrid]:
    """None of a file that cannot be read, as reading it as a table has told why."""
    with suppress(InputError):
        return [grid for grid in grids_of(path) if any(column.count() for column in grid.cells)]
    return []


def _is_whole(table: Table) -> bool:
    return all(table.has(column.name) for column in table.source.spec.columns)


def _read_transit_points(path: Path, spelling: Spelling) -> tuple[Table, TransitNames]:
    """A row for each station and point, or else the first sheet that lists them as the guide does."""
    table = read_table(path, TRANSIT_POINTS, spelling)
    header = spelling.columns.get(TRANSIT_POINTS.name, {}).get("station")
    grids = [] if _is_whole(table) and not table.errors else _grids(path)
    for grid in grids:
        if listed := read_list(grid, header):
            unread = [Problem(say("routes.sheet_not_read"), other.file) for other in grids if other is not grid]
            source = Source(grid.file, TRANSIT_POINTS, headers=listed.headers, errors=listed.errors, warnings=unread)
            return Table(source, listed.cells), listed.names
    return table, TransitNames()


def _read_distances(path: Path, names: TransitNames, spelling: Spelling) -> Iterator[Table]:
    """A row for each pair, or else a matrix on each sheet."""
    table = read_table(path, DISTANCES, spelling)
    found = {grid: read_matrix(grid) for grid in ([] if _is_whole(table) else _grids(path))}
    tables = [_of_matrix(grid, cells, spelling) for grid, cells in found.items() if cells is not None]
    for one in tables[:1]:
        one.warnings += [Problem(say("routes.sheet_not_read"), grid.file) for grid in found if found[grid] is None]
    return (_by_code(one, names) for one in tables or [table])


def _of_matrix(grid: CellGrid, cells: pl.DataFrame, spelling: Spelling) -> Table:
    table = Table(
        Source(grid.file, DISTANCES, grid.dialect, {name: name for name in cells.columns[1:]}), cells, spelling
    )
    bad = dict(table.frame.filter(pl.col("km").is_null()).select("row", "destination").reverse().iter_rows())
    table.errors[:] = [replace(error, column=bad.get(error.row)) for error in table.errors]
    return table


def _by_code(table: Table, names: TransitNames) -> Table:
    places = names.places(sorted({*table.distinct("origin"), *table.distinct("destination")}))
    known = {label: place for label, place in places.items() if place}
    if unclear := [label for label in places if label not in known]:
        table.warnings.append(Problem(say("routes.namesakes", points=listing([*map(quoted, unclear)])), table.file))
    ends = pl.col("origin", "destination")
    table.frame = table.frame.remove(pl.any_horizontal(ends.is_in(unclear))).with_columns(ends.replace(known))
    return table


def _tariff_links(points: Points, table: Table, first: str, second: str) -> pl.DataFrame:
    """Unlike two tracks between the same places, two tariff distances for one pair contradict each other."""
    links = points.links(table, first, second)
    firsts = pl.first("km", "row").over("origin", "destination").name.prefix("first_")
    rows = links.with_columns(table.frame["row"]).drop_nulls().with_columns(firsts)
    table.errors += table.problems(
        rows.filter(pl.col("km") != pl.col("first_km")),
        "km",
        lambda row: say("routes.two_distances", row=row["first_row"], km=row["first_km"]),
    )
    return links

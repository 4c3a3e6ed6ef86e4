"""The two ways to describe a network: as track sections, or as the tables of a tariff guide."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from railplan.case.problems import Problem
from railplan.reading.table import Table, read_table
from railplan.reading.words import figure, quoted
from railplan.routes.distances import Kilometres, by_guide, over_sections
from railplan.routes.points import Points
from railplan.tables import limits
from railplan.tables.model import Column, Spelling, TableSpec

MOST_SECTIONS, MOST_TRANSIT_POINTS = 100_000, 2_000

_KM = Column(
    "km",
    "number",
    low=0,
    high=limits.DISTANCE_KM,
    headers=("distance", "length", "расстояние", "длина", "протяжённость", "км"),
)
_FROM = (
    "from",
    "station 1",
    "откуда",
    "от",
    "начало участка",
    "начальная станция",
    "станция отправления",
    "станция 1",
    "ТП отправления",
    "транзитный пункт 1",
)
_TO = (
    "to",
    "station 2",
    "куда",
    "до",
    "конец участка",
    "конечная станция",
    "станция назначения",
    "станция 2",
    "ТП назначения",
    "транзитный пункт 2",
)
_ENDS = (Column("origin", "code", headers=_FROM), Column("destination", "code", headers=_TO))
_STATION = Column("station", "code", headers=("station code", "код станции", "код ЕСР", "станция"))
_TRANSIT_POINT = Column("transit_point", "code", headers=("код транзитного пункта", "код ТП", "транзитный пункт", "ТП"))
SECTIONS = TableSpec("sections", (*_ENDS, _KM), max_rows=MOST_SECTIONS)
TRANSIT_POINTS = TableSpec("transit_points", (_STATION, _TRANSIT_POINT, _KM), max_rows=MOST_SECTIONS)
DISTANCES = TableSpec("distances", (*_ENDS, _KM), max_rows=MOST_TRANSIT_POINTS**2)

# The tables that were read, and what works out the distances once they are known to have no errors.
Reading = tuple[list[Table], Callable[[], Kilometres]]


@dataclass(frozen=True)
class Sections:
    sections: Path

    def read(self, points: Points, spelling: Spelling) -> Reading:
        table = read_table(self.sections, SECTIONS, spelling)
        links = points.links(table, "origin", "destination")
        points.warn_of_slips(table, links)
        return [table], lambda: over_sections(links, points.stations, len(points))


@dataclass(frozen=True)
class TariffGuide:
    transit_points: Path
    distances: Path

    def read(self, points: Points, spelling: Spelling) -> Reading:
        near = read_table(self.transit_points, TRANSIT_POINTS, spelling)
        across = read_table(self.distances, DISTANCES, spelling)
        approaches = points.links(near, "station", "transit_point")
        between = points.links(across, "origin", "destination")
        _refuse_two_distances(near, approaches)
        _refuse_two_distances(across, between)
        if across.frame.is_empty() and not across.errors:
            across.errors.append(Problem("has no rows. Give the distances between transit points.", across.file))
        listed = pl.concat([between["origin"], between["destination"]]).unique()
        ours = approaches["origin"] < points.stations
        near.warn(
            ours & ~approaches["destination"].is_in(listed.implode()),
            "transit_point",
            lambda row: f"{quoted(row['transit_point'])} has no distances in {across.file}.",
        )
        if pl.concat([listed, approaches["destination"].filter(ours)]).n_unique() > MOST_TRANSIT_POINTS:
            across.errors.append(
                Problem(f"too many transit points: the limit is {MOST_TRANSIT_POINTS:,}.", across.file)
            )
        return [near, across], lambda: by_guide(approaches.filter(ours), between, points.stations)


def _refuse_two_distances(table: Table, links: pl.DataFrame) -> None:
    """Unlike two tracks between the same places, two tariff distances for one pair contradict each other."""
    firsts = pl.first("km", "row").over("origin", "destination").name.prefix("first_")
    rows = links.with_columns(table.frame["row"]).drop_nulls().with_columns(firsts)
    table.errors += table.problems(
        rows.filter(pl.col("km") != pl.col("first_km")),
        "km",
        lambda row: f"row {row['first_row']} gives {figure(row['first_km'])} km for the same pair.",
    )

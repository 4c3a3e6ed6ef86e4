"""Reading a case that has no routes: its stations are found before its tables are checked, and its routes after."""

from collections.abc import Mapping, Sequence

import polars as pl

from railplan.model.problems import InputError, Problem
from railplan.reading.clean.stations import check_stations
from railplan.reading.directory import Directory, names_and_codes
from railplan.reading.routes.bands import ExtraDays
from railplan.reading.routes.from_exports import BuiltNetwork, network_from_exports
from railplan.reading.routes.points import Points
from railplan.reading.routes.seen_stations import EXPORT_PLACES, Shown, ends_in, find_stations
from railplan.reading.routes.sources import checked_guide, checked_sections
from railplan.reading.settings import StatedSettings
from railplan.reading.table import Table


class Survey:
    """`directory` has every station that is known, also those that wagons only pass through."""

    def __init__(self, shown: Shown, tables: Mapping[str, Table], earlier: Sequence[Table], given: StatedSettings):
        self._shown, self._tables, self._given = shown, tables, given
        self.errors: list[Problem] = []
        self.built: BuiltNetwork | None = None
        if "stations" in tables and tables["stations"].frame.height:
            check_stations(tables["stations"])
        exports = [table for table in tables.values() if table.source.spec.wide]
        others = {name: table for name, table in tables.items() if table not in exports}
        self._stations = find_stations([*exports, *earlier], others, shown, given.spelling)
        self.directory = Directory(self._stations, given.spelling)
        self.directory.is_open = True
        ends = pl.concat(ends_in(frame) for frame in (shown.sightings, *(table.frame for table in exports)))
        self.directory.learn_routes(self.directory.codes(ends).to_frame())  # of namesakes, the one that wagons use

    def routes(self, sightings: Sequence[pl.DataFrame], rest: Mapping[str, pl.DataFrame]) -> pl.DataFrame | None:
        """Call once the tables' stations are codes. `rest` are the case's other tables, which are valid."""
        self._check_network()
        sound = {name: table.frame for name, table in self._tables.items() if _can_be_used(table)}
        extra = ExtraDays(self._given.defaults.loaded_extra_days, self._given.defaults.empty_extra_days)
        exports = (table.frame["return_station"] for table in self._tables.values() if table.source.spec.wide)
        returns = {code for cells in exports for code in self.directory.codes(cells).drop_nulls()}
        try:
            shown = self._shown.with_exports(sightings)
            self.built = network_from_exports(self._stations, {**rest, **sound}, shown, extra, returns)
        except InputError as error:
            self.errors += error.problems
        return self.built.routes if self.built else None

    def with_names(self, wagons: pl.DataFrame) -> pl.DataFrame:
        """A station that the case does not keep stays in the record by its name and its code."""
        others = self._stations.join(self.built.stations, "station", "anti") if self.built else self._stations
        return wagons.with_columns(pl.col(*EXPORT_PLACES).replace(names_and_codes(others)))

    def _check_network(self) -> None:
        tables = {name: table for name, table in self._tables.items() if not table.source.missing}
        points = Points(self._stations)
        if "sections" in tables:
            checked_sections(points, tables["sections"])
        if tables.keys() >= {"transit_points", "distances"}:
            checked_guide(points, tables["transit_points"], [tables["distances"]])


def _can_be_used(table: Table) -> bool:
    """A faulty row of requests must not hide the stations of the others. A faulty band would give wrong routes."""
    spec = table.source.spec
    return not spec.wide and (not table.errors or any(column.names for column in spec.columns))

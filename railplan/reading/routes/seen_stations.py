"""The stations that exports and other tables name, each under one code, where the user has no full list of them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from railplan.model.tables.inputs import ROUTES, STATIONS
from railplan.model.tables.spec import Spelling
from railplan.model.tables.trip_tables import SIGHTINGS
from railplan.reading.directory import Directory, is_valid_station_code, name_and_digits
from railplan.reading.export.wagons import without_blanks
from railplan.reading.names import railway_key, station_key, without_remark
from railplan.reading.table import Table
from railplan.reading.words import unaliased, vocabulary

# An export's columns of stations, each with that of its railway.
EXPORT_PLACES = {"station": "railway", "destination": "destination_railway", "origin": "origin_railway"}
_DEMAND = ("requests", "forecast")  # only here is a name that nothing else knows taken for a new station
_ABOUT = ("name", "railway", "lat", "lon")
_REAL_SHARE = 0.9  # of codes with a right check digit, from which a wrong one is a slip


@dataclass(frozen=True, eq=False)
class Shown:
    """What the record has of the network: the `sightings` of its exports, and the `stations` of its plans.

    `listed` are the user's own stations. `routes` are those of a plan whose exports are not in the record.
    """

    sightings: pl.DataFrame = field(default_factory=SIGHTINGS.conform)
    stations: pl.DataFrame = field(default_factory=STATIONS.conform)
    listed: pl.DataFrame = field(default_factory=STATIONS.conform)
    routes: pl.DataFrame = field(default_factory=ROUTES.conform)

    def with_exports(self, exports: Sequence[pl.DataFrame]) -> "Shown":
        """Each corrects one of the same time."""
        times = [moment for export in exports for moment in export["reported"].head(1)]
        others = self.sightings.filter(~pl.col("reported").is_in(pl.Series(times, dtype=pl.Datetime("us")).implode()))
        return replace(self, sightings=pl.concat([others, *exports]))


class SeenStations:
    """Gathers stations. What is first said of one holds, so a station keeps its code from morning to morning."""

    def __init__(self, spelling: Spelling) -> None:
        self._spelling = spelling
        self._rows: dict[str, dict[str, object]] = {}
        self._by_stem: dict[str, str] = {}
        self._uncoded: dict[str, str] = {}  # those that go by their name, under its key

    def add(self, station: str, **about: object) -> None:
        row = self._rows.setdefault(station, {"station": station})
        row |= {name: value for name, value in about.items() if value is not None and name not in row}
        if re.fullmatch(r"\d{6}", station):
            self._by_stem.setdefault(station[:5], station)
        elif not station.isdigit():
            self._uncoded.setdefault(station_key(station), station)

    def rename(self, station: str, name: str | None) -> None:
        self.add(station)
        self._rows[station] |= {"name": name} if name else {}

    def add_known(self, stations: pl.DataFrame) -> None:
        for row in stations.select("station", *_ABOUT).iter_rows(named=True):
            self.add(**row)

    def add_columns(self, columns: Sequence[pl.Series], may_be_new: bool = True) -> list[dict[str, str]]:
        """Adds the stations that have a code. Gives, for each column, its cells that had one in their full spelling."""
        found = [self._parts(cells) for cells in columns]
        for name, digits in (part for parts in found for part in parts.values()):
            if len(digits) == 6 and (may_be_new or self._is_believable(digits)):
                self._add_coded(digits, name)
        spellings = []
        for parts in found:
            short = [digits for _, digits in parts.values() if len(digits) < 6]
            is_whole = len(short) < len(parts) or all(is_valid_station_code(digits.zfill(6)) for digits in short)
            codes = {text: self._in_full(digits, name, is_whole) for text, (name, digits) in parts.items()}
            for text, (name, digits) in parts.items():
                if len(digits) < 6:
                    self._add_coded(codes[text], name)
            spellings.append(
                {text: f"{name} ({codes[text]})" if name else codes[text] for text, (name, _) in parts.items()}
            )
        return spellings

    def add_names(self, texts: Iterable[str], unless_a_slip: bool = False) -> None:
        """A station that no file gives a code for goes by its name."""
        directory = self.directory()
        for text in sorted(set(texts)):
            name, digits = name_and_digits(directory.unaliased(text))
            is_new = name and not digits and station_key(name) not in self._uncoded and not directory.candidates(text)
            if name and is_new and not (unless_a_slip and directory.may_be_a_slip(name)):
                self.add(name, name=name)

    def directory(self) -> Directory:
        return Directory(self.frame(), self._spelling)

    def frame(self) -> pl.DataFrame:
        return STATIONS.conform(pl.DataFrame([*self._rows.values()], STATIONS.schema))

    def _parts(self, cells: pl.Series) -> dict[str, tuple[str | None, str]]:
        texts = cells.unique().drop_nulls().sort()
        parts = {text: name_and_digits(unaliased(text, "stations", self._spelling)) for text in texts}
        return {text: (name, digits) for text, (name, digits) in parts.items() if digits}

    def _add_coded(self, code: str, name: str | None) -> None:
        if code in self._rows or not (name and station_key(name) in self._uncoded):
            self.add(code, name=name)

    def _is_believable(self, code: str) -> bool:
        if is_valid_station_code(code):
            return True
        return sum(map(is_valid_station_code, self._by_stem.values())) < _REAL_SHARE * len(self._by_stem)

    def _in_full(self, digits: str, name: str | None, is_whole: bool) -> str:
        """Five digits have lost a leading zero in a column of whole codes, and the check digit in any other."""
        if len(digits) == 6:
            return digits
        stem, padded = digits.zfill(5), digits.zfill(6)
        checked = self._by_stem.get(stem) or next(filter(is_valid_station_code, (f"{stem}{k}" for k in range(10))))
        if padded.startswith("00") or not (padded in self._rows or is_valid_station_code(padded)):
            return checked
        codes = [padded, checked] if is_whole else [checked, padded]
        names = {code: station_key(str(self._rows.get(code, {}).get("name", ""))) for code in codes}
        return next((code for code in codes if name and names[code] == station_key(name)), codes[0])


def find_stations(
    exports: Sequence[Table], others: Mapping[str, Table], shown: Shown, spelling: Spelling
) -> pl.DataFrame:
    """As STATIONS. The exports' cells get their codes in full, and the user's own list gets codes for its names."""
    seen, own, earlier = SeenStations(spelling), others.get("stations"), shown.sightings
    known = pl.concat([shown.listed, shown.stations])
    for table in exports:
        without_blanks(table)
    for station in known["station"]:
        seen.add(station)
    places = [(table, column) for table in exports for column in EXPORT_PLACES] + ([(own, "station")] if own else [])
    columns = [table.frame[column] for table, column in places] + [earlier[column] for column in EXPORT_PLACES]
    for (table, column), spellings in zip(places, seen.add_columns(columns), strict=False):
        table.change(pl.col(column).replace(spellings))
    for station, name in known.select("station", "name").iter_rows():  # today's export has the first word on a name
        seen.add(station, name=name)
    for station, name in own.frame.drop_nulls("station").select("station", "name").iter_rows() if own else ():
        said, digits = name_and_digits(station)
        if digits or name or not said:  # else the cell is a name, which the exports may have a code for
            seen.rename(digits or station, name)
    seen.add_names(text for frame in (earlier, *(table.frame for table in exports)) for text in ends_in(frame))
    if own:
        seen.add_names(own.distinct("station"))
        seen.directory().resolve(own, "station")
        own.refuse_repeats("station")
    _add_named(seen, others)
    directory = seen.directory()
    for table in exports:
        _add_remarks(seen, table, directory)
    seen.add_known(known)
    return with_listed(seen.frame(), own.frame if own else shown.listed, known)


def ends_in(wagons: pl.DataFrame) -> pl.Series:
    """Where wagons come from, go to or stand with nowhere to go. They only pass through the other places."""
    ends = wagons.select(pl.coalesce("destination", "station"), "origin")
    return pl.concat(ends.get_columns()).unique().drop_nulls()


def _add_named(seen: SeenStations, tables: Mapping[str, Table]) -> None:
    """A client may ask for a station where no wagon has been, and a ban may close one before a wagon goes there."""
    directory, cells, listed = seen.directory(), {}, set[str]()
    for name, table in tables.items():
        for column in (table.source.spec[column] for column in table.source.headers if name != "stations"):
            texts = table.distinct(column.name) if column.names and column.name in table.frame.columns else []
            if name == "sections" and column.kind == "code":  # their names may be all that a request gives
                listed |= {text for text in table.distinct(column.name) if name_and_digits(text)[0]}
            elif column.names == "place":
                listed |= {member for text in texts for member in directory.members(text)}
            elif column.names:
                cells[name, column.name] = [text for text in texts if not directory.is_list(text)]
    new = [[text for text in texts if not directory.candidates(text)] for texts in (*cells.values(), listed)]
    new[-1] = [text for text in new[-1] if len(name_and_digits(text)[1] or "") == 6]
    seen.add_columns([pl.Series(texts, dtype=pl.String) for texts in new], may_be_new=False)
    seen.add_names((text for (name, _), texts in cells.items() if name in _DEMAND for text in texts), True)


def _add_remarks(seen: SeenStations, export: Table, directory: Directory) -> None:
    """The railway of each station, and the position of those at which a wagon is."""
    for column, railway in EXPORT_PLACES.items():
        rows = export.frame.select(station=directory.codes(export.frame[column]), railway=railway)
        for station, text in rows.drop_nulls().unique().sort(pl.all()).iter_rows():
            if any(map(str.isalpha, text)):
                seen.add(station, railway=without_remark(text))
    degrees = pl.col("lat", "lon").str.replace(",", ".").cast(pl.Float64, strict=False)
    rows = export.frame.select(degrees, station=directory.codes(export.frame["station"])).drop_nulls()
    rows = rows.filter(pl.col("lat").abs().is_between(1e-9, 90), pl.col("lon").abs() <= 180)
    for row in rows.group_by("station").median().iter_rows(named=True):
        seen.add(**row)


def with_listed(stations: pl.DataFrame, listed: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """What the user has `listed` outranks the rest, and alone gives limits. A railway keeps its `known` spelling."""
    limits = [name for name in STATIONS.schema if name not in ("station", *_ABOUT)]
    listed = STATIONS.conform(listed).drop_nulls("station").unique("station", keep="first")
    rows = STATIONS.conform(stations.drop(limits)).update(listed, "station", "full")
    spellings: dict[str, str] = {}
    for frame in (listed, known, rows):
        for text in frame["railway"].drop_nulls().unique().sort():
            spellings.setdefault(_railway(text), text)
    alike = {text: spellings[_railway(text)] for text in rows["railway"].drop_nulls().unique()}
    return _with_railways_by_code(rows.with_columns(pl.col("railway").replace(alike)).sort("station"), spellings)


def _with_railways_by_code(stations: pl.DataFrame, spellings: dict[str, str]) -> pl.DataFrame:
    """Codes run along the lines. A station is on its district's railway or, failing districts, on its neighbours'."""
    railway = pl.col("railway")
    is_real = pl.lit(pl.Series([*map(is_valid_station_code, stations["station"])], dtype=pl.Boolean))
    is_ours = spellings.keys() <= vocabulary("words")["railways"].keys()  # else it is some other country's network
    districts = vocabulary("words")["districts"] if is_ours else {}
    by_code = {f"{number:02}": spellings.get(name, name) for name, numbers in districts.items() for number in numbers}
    of_district = pl.col("station").str.head(2).replace_strict(by_code, default=None, return_dtype=pl.String)
    before, after = pl.when(is_real).then(railway).forward_fill(), pl.when(is_real).then(railway).backward_fill()
    guess = of_district if is_ours else pl.when(before == after).then(before)
    return stations.with_columns(railway.fill_null(pl.when(is_real).then(guess)))


def _railway(text: str) -> str:
    return railway_key(without_remark(text))

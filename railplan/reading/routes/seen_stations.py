"""The stations that exports and other tables name, each under one code, where the user has no full list of them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from railplan.model.tables.inputs import ROUTES, STATIONS
from railplan.model.tables.spec import Spelling
from railplan.model.tables.trip_tables import SIGHTINGS
from railplan.reading.demand_files import DEMAND
from railplan.reading.directory import Directory, Station, is_valid_station_code, name_and_code, name_and_digits
from railplan.reading.export.wagons import without_blanks
from railplan.reading.names import is_known_railway, railway_key, station_key, without_remark
from railplan.reading.table import Table
from railplan.reading.words import unaliased, vocabulary

# An export's columns of stations, each with that of its railway.
EXPORT_PLACES = {"station": "railway", "destination": "destination_railway", "origin": "origin_railway"}
_IS_ITS_NAME = pl.col("name").fill_null(pl.col("station")) == pl.col("station")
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
    """Gathers stations. What is first said of one holds."""

    def __init__(self, spelling: Spelling) -> None:
        self._spelling = spelling
        self._rows: dict[str, dict[str, object]] = {}
        self._by_stem: dict[str, str] = {}

    def add(self, station: str, **about: object) -> None:
        row = self._rows.setdefault(station, {"station": station})
        row |= {name: value for name, value in about.items() if value is not None and name not in row}
        if re.fullmatch(r"\d{6}", station):
            self._by_stem.setdefault(station[:5], station)

    def rename(self, station: str, name: str | None) -> None:
        self.add(station)
        self._rows[station] |= {"name": name} if name else {}

    def in_full(self, columns: Sequence[pl.Series], is_typed: bool = False) -> list[dict[str, Station]]:
        """For each column, the code and the name of each cell that has a code.

        A short code that `is_typed` by a person is that of a known station, where it can be.
        """
        found = [self._parts(cells) for cells in columns]
        whole = {digits: name for parts in found for name, digits in parts.values() if len(digits) == 6}
        names = whole | {
            code: str(row["name"]) if "name" in row else whole.get(code) for code, row in self._rows.items()
        }
        stems = {code[:5]: code for code in sorted(whole, key=is_valid_station_code)} | self._by_stem

        def code_of(digits: str, name: str | None, is_whole: bool) -> str:
            """Five digits have lost a leading zero in a column of whole codes, and the check digit in any other."""
            if len(digits) == 6:  # two stations never differ in the check digit alone
                other = stems[digits[:5]]
                return digits if is_typed or digits in self._rows or not is_valid_station_code(other) else other
            stem, padded = digits.zfill(5), digits.zfill(6)
            checked = stems.get(stem) or next(filter(is_valid_station_code, (f"{stem}{k}" for k in range(10))))
            if padded.startswith("00") or not (padded in names or is_valid_station_code(padded)):
                return checked
            codes = [padded, checked] if is_whole else [checked, padded]
            by_name = (code for code in codes if name and station_key(names.get(code) or "") == station_key(name))
            return next(by_name, None) or next((code for code in codes if is_typed and code in names), codes[0])

        spelt = []
        for parts in found:
            short = [digits for _, digits in parts.values() if len(digits) < 6]
            is_whole = len(short) < len(parts) or all(is_valid_station_code(digits.zfill(6)) for digits in short)
            spelt.append({text: (code_of(digits, name, is_whole), name) for text, (name, digits) in parts.items()})
        return spelt

    def add_origins(self, stations: Iterable[Station]) -> None:
        """After unloading, an export may show one station's name with another's code. That is no new station."""
        directory = self.directory()
        for code, name in stations:
            if not name or not directory.candidates(name) - {code}:
                self.add(code, name=name)

    def add_asked(self, columns: Sequence[Iterable[str]]) -> None:
        """The codes in people's own tables. Among real codes, one with a wrong check digit is a slip."""
        is_real = sum(map(is_valid_station_code, self._by_stem.values())) >= _REAL_SHARE * len(self._by_stem)
        for spelt in self.in_full([pl.Series([*texts], dtype=pl.String) for texts in columns], is_typed=True):
            for code, name in spelt.values():
                if is_valid_station_code(code) or not is_real:
                    self.add(code, name=name)

    def add_names(self, texts: Iterable[str], unless_a_slip: bool = False) -> None:
        """A station that no file gives a code for goes by its name."""
        directory, added = self.directory(), set[str]()
        for text in sorted(set(texts)):
            name, digits = name_and_digits(directory.unaliased(text))
            is_new = name and not digits and station_key(name) not in added and not directory.candidates(text)
            if name and is_new and not (unless_a_slip and directory.may_be_a_slip(name)):
                self.add(name, name=name)
                added.add(station_key(name))

    def directory(self) -> Directory:
        return Directory(self.frame(), self._spelling)

    def frame(self) -> pl.DataFrame:
        return STATIONS.conform(pl.DataFrame([*self._rows.values()], STATIONS.schema))

    def _parts(self, cells: pl.Series) -> dict[str, tuple[str | None, str]]:
        texts = cells.unique().drop_nulls().sort()
        parts = {text: name_and_digits(unaliased(text, "stations", self._spelling)) for text in texts}
        return {text: (name, digits) for text, (name, digits) in parts.items() if digits}


def find_stations(
    exports: Sequence[Table], others: Mapping[str, Table], shown: Shown, spelling: Spelling
) -> pl.DataFrame:
    """As STATIONS. The exports' cells get their codes in full, and the user's own list gets codes for its names.

    Codes come first, the surest before the others. Only what is left then goes by its name.
    """
    seen, own, known = SeenStations(spelling), others.get("stations"), pl.concat([shown.listed, shown.stations])
    by_name = known.filter(pl.col("station").map_elements(_is_a_name, pl.Boolean), _IS_ITS_NAME)["station"]
    coded = known.filter(~pl.col("station").is_in(by_name.implode()))
    for station in coded["station"]:
        seen.add(station)
    origins = _add_places(seen, exports, shown.sightings)
    for station, name in coded.select("station", "name").iter_rows():  # today's export has the first word on a name
        seen.add(station, name=name)
    if own:
        _add_listed(seen, own)
    directory = seen.directory()
    asked = _asked_for(others, directory) | {("export", "return_station"): _returns(exports, directory)}
    seen.add_asked([*asked.values()])
    seen.add_origins(origins)

    wagons = (shown.sightings, *(table.frame for table in exports))
    seen.add_names(by_name)
    seen.add_names(text for frame in wagons for text in ends_in(frame))
    by_hand = (texts for (table, column), texts in asked.items() if table in DEMAND or column == "return_station")
    seen.add_names((text for texts in by_hand for text in texts), unless_a_slip=True)
    if own:
        seen.add_names(own.distinct("station"), unless_a_slip=True)
        seen.directory().resolve(own, "station")
        own.refuse_repeats("station")
    directory = seen.directory()
    for table in exports:
        _add_remarks(seen, table, directory)
    known, listed = (
        rows.with_columns(directory.codes(rows["station"])).drop_nulls("station") for rows in (known, shown.listed)
    )
    for row in known.select("station", *_ABOUT).iter_rows(named=True):
        seen.add(**row)
    return with_listed(seen.frame(), own.frame if own else listed, known)


def _is_a_name(station: str) -> bool:
    return name_and_digits(station) == (station, "")


def _add_places(seen: SeenStations, exports: Sequence[Table], earlier: pl.DataFrame) -> list[Station]:
    """Adds those at which wagons are, and for which they are bound. Gives their origins."""
    for export in exports:
        without_blanks(export)
    places = [(table, column) for table in (*exports, None) for column in EXPORT_PLACES]
    origins: list[Station] = []
    spelt = seen.in_full([(table.frame if table else earlier)[column] for table, column in places])
    for (table, column), stations in zip(places, spelt, strict=True):
        if table:
            table.change(pl.col(column).replace({text: name_and_code(station) for text, station in stations.items()}))
        if column == "origin":
            origins += stations.values()
        for code, name in stations.values() if column != "origin" else ():
            seen.add(code, name=name)
    return origins


def _add_listed(seen: SeenStations, own: Table) -> None:
    """A row with no code, and no name beside it, is a name that the exports may have a code for."""
    [stations] = seen.in_full([own.frame["station"]], is_typed=True)
    for text, name in own.frame.drop_nulls("station").select("station", "name").iter_rows():
        if text in stations or name or not name_and_digits(text)[0]:
            seen.rename(stations[text][0] if text in stations else text, name)
    own.change(pl.col("station").replace({text: code for text, (code, _) in stations.items()}))


def ends_in(wagons: pl.DataFrame) -> pl.Series:
    """Where wagons come from, go to or stand with nowhere to go. They only pass through the other places."""
    ends = wagons.select(pl.coalesce("destination", "station"), "origin")
    return pl.concat(ends.get_columns()).unique().drop_nulls()


def _asked_for(tables: Mapping[str, Table], directory: Directory) -> dict[tuple[str, str], list[str]]:
    """By table and column, the cells that name no station so far.

    A client may ask for a station where no wagon has been, and a ban may close one before a wagon goes there.
    """
    asked = {}
    for name, table in tables.items():
        for column in (table.source.spec[column] for column in table.source.headers if name != "stations"):
            if column.names and name in DEMAND:
                texts = [member for text in table.distinct(column.name) for member in directory.listed(text)]
            elif column.names == "station":
                texts = [text for text in table.distinct(column.name) if not directory.is_list(text)]
            elif column.names:
                members = (member for text in table.distinct(column.name) for member in directory.members(text))
                texts = [member for member in members if len(name_and_digits(member)[1]) == 6]
            elif name == "sections" and column.kind == "code":  # their names may be all that a request gives
                texts = [text for text in table.distinct(column.name) if all(name_and_digits(text))]
            else:
                continue
            asked[name, column.name] = [text for text in texts if not directory.candidates(text)]
    return asked


def _returns(exports: Sequence[Table], directory: Directory) -> list[str]:
    """The stations at which wagons are to be handed back, and which are not known so far."""
    texts = {text for export in exports for text in export.distinct("return_station")}
    return [text for text in sorted(texts) if not directory.is_list(text) and not directory.candidates(text)]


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
            # A rule may have named a real railway before it was seen.
            spellings.setdefault(_railway(text), _railway(text) if frame is rows and is_known_railway(text) else text)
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

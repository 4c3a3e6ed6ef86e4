"""One table of a case at the desk: its rows for a list, the fields of a row, and what a sent form changes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from railplan.desk.case_places import places_in, stated_in
from railplan.desk.reviews import CaseReview
from railplan.desk.tables.fields import Field, Speller, day_in_words
from railplan.desk.tables.sheet import Sheet, header_of, new_sheet, read_sheet
from railplan.desk.tables.workbook import Cells, RowChanges
from railplan.desk.titles import column_title
from railplan.model.messages import phrases, say, words
from railplan.model.problems import REST, InputError, Problem
from railplan.model.tables.inputs import FILE_SHAPES, SHAPES
from railplan.model.tables.inputs.columns import each
from railplan.model.tables.spec import Column, Spelling, TableSpec
from railplan.reading.account import TableAccount
from railplan.reading.case import review
from railplan.reading.case_files import TableFile
from railplan.reading.clean.requests import without_cancelled
from railplan.reading.demand_files import rates_sheet
from railplan.reading.directory import Directory, Station, name_and_code
from railplan.reading.ingest import Snapshot, ingest
from railplan.reading.money import money_scale
from railplan.reading.words import fold
from railplan.record.desk.cases import UploadedCase
from railplan.record.desk.folder import NotFound

LIMITS = each("max_loadings_per_day; max_unloadings_per_day; max_standing; idle_cost_per_day")
# The tables that have a form, each with the columns that a new sheet starts with.
USUAL: dict[str, tuple[str, ...]] = {
    "requests": each("origin; destination; wagons; rate; cargo; client; first_date; last_date"),
    "rates": each("origin; destination; rate; cargo; client"),
    "bans": each("kind; origin; destination; first_date; last_date"),
    "quotas": each("origin; destination; first_date; last_date; wagons"),
    "pools": each("pool; client; origin; request_id"),
    "volumes": each("volume_id; wagons"),
    "stations": ("station", "name", *LIMITS),
    "services": each("station; kind; days; cost; max_per_day"),
    "tariffs": each("to_km; tariff; tariff_per_km"),
    "norms": each("to_km; km_per_day; empty_km_per_day"),
    "typed_distances": each("origin; destination; km"),
}
OF_BUILT_ROUTES = ("tariffs", "norms", "typed_distances")  # a case with routes of its own does not read these
BANDS = ("tariffs", "norms")

_MOST_BANDS = 20  # in one form; more are a list like any other
_MOST_LANES = 100
_SPARE_BANDS, _FIRST_BANDS = 2, 4

# A row's number, or "new1" and so on, and the text that was sent for each of its keys.
Sent = Mapping[str, Mapping[str, str]]


@dataclass(frozen=True)
class TableLink:
    name: str
    rows: int
    is_faulty: bool


def links_to_tables(review: CaseReview) -> list[TableLink]:
    read = {table.name: table for table in review.account.tables}
    names = [name for name in USUAL if not (name in OF_BUILT_ROUTES and "routes" in read)]
    return [
        TableLink(name, read[name].rows, bool(read[name].faulty_rows or read[name].missing))
        if name in read
        else TableLink(name, 0, False)
        for name in names
    ]


class CaseTable:
    """Asking for its `sheet` raises `InputError` where the file cannot be shown."""

    def __init__(self, case: UploadedCase, name: str, review: CaseReview, lang: str) -> None:
        if name not in USUAL:
            raise NotFound(say("desk_faults.no_page"))
        self.case, self.name, self.review, self.lang = case, name, review, lang
        self.account = review.account

    @property
    def spec(self) -> TableSpec:
        """With every column that the file may have. A loading plan may have one for each day, or for each lane."""
        return self.sheet.header.spec

    @property
    def start(self) -> date:
        return self.account.settings.start if self.account.settings else date.today()

    @cached_property
    def spelling(self) -> Spelling:
        return stated_in(self.case).spelling

    @cached_property
    def speller(self) -> Speller:
        return Speller(self.lang, self.spelling, _directory(self.account.stations, _Same(self.spelling)))

    @cached_property
    def places(self) -> dict[str, TableFile]:
        return {table: places[0] for table, places in places_in(self.case).items()}

    @cached_property
    def place(self) -> TableFile | None:
        """Rates may be on a sheet beside the requests."""
        is_beside = self.name == "rates" and self.read and "rates" not in self.places and "requests" in self.places
        return rates_sheet(self.places["requests"]) if is_beside else self.places.get(self.name)

    @cached_property
    def sheet(self) -> Sheet:
        if (place := self.place) is None:
            return new_sheet(SHAPES[self.name][0], self.spelling, USUAL[self.name], self.lang)
        about = place.path.stat()
        return _sheet(
            place.path, place.sheet, self.name, _Same(self.spelling), self.start, (about.st_ino, about.st_mtime_ns)
        )

    @property
    def read(self) -> TableAccount | None:
        return next((table for table in self.account.tables if table.name == self.name), None)

    @property
    def is_passed_over(self) -> bool:
        return self.name in OF_BUILT_ROUTES and "routes" in self.places

    @property
    def fault(self) -> tuple[Problem, ...]:
        """Why the file cannot be shown."""
        try:
            _ = self.listing
        except InputError as error:
            return error.problems
        return ()

    def problems(self, among: tuple[Problem, ...]) -> dict[int | None, list[Problem]]:
        """Those of this table, by the row of the sheet. Those of no row of the list are under None."""
        found: dict[int | None, list[Problem]] = {}
        rows = set(self.sheet.rows["row"])
        for problem in (problem for problem in among if self.read and problem.file == self.read.file):
            row = (problem.row or 0) + self.sheet.shift
            found.setdefault(row if row in rows and problem.code != REST else None, []).append(problem)
        return found

    def phrase(self, key: str, prefix: str = "") -> str | None:
        """What is said of a column in this table, or else in any."""
        codes = (f"{prefix}{self.name}_{key}", f"{prefix}column_{key}")
        return next((words(f"desk_tables.{code}", self.lang) for code in codes if code in phrases("desk_tables")), None)

    def title(self, key: str) -> str:
        if key not in FILE_SHAPES[self.name].schema:
            return day_in_words(self.sheet.source.headers[key], self.lang)
        if key == "window" and self.sheet.of_plan:
            return words("desk_tables.day", self.lang)
        return self.phrase(key) or column_title(key, self.lang, self.name)

    def heading(self, key: str) -> str:
        return ", ".join(filter(None, (self.title(key), self.unit(key))))

    def unit(self, key: str) -> str | None:
        """How a column of money differs from single units without VAT. A new one follows the sheet's title."""
        if self.spec[key].kind != "money":
            return None
        headers = {key: header_of(self.spec[key], self.lang)} | self.sheet.source.headers
        source = replace(self.sheet.source, headers=headers, notes=[], errors=[])
        times, over = money_scale(source, key, self.spelling.vat_percent)
        marks = {"in_thousands": times != 1, "with_vat": over != 1 or bool(source.errors)}
        return ", ".join(words(f"desk_tables.{code}", self.lang) for code, holds in marks.items() if holds) or None

    @property
    def listing(self) -> pl.DataFrame:
        """`row`, its `state`, the words under each key, and all of them in `text`, to search."""
        return _listing(self.sheet, self.speller.directory, self.lang)

    @cached_property
    def listed_keys(self) -> list[str]:
        keys = [key for key in self.sheet.header.places if key not in ("lat", "lon")]
        return [key for key in keys if self.spec[key].required or self.sheet.of_plan or (self.listing[key] != "").any()]

    @property
    def rate_key(self) -> str | None:
        """The column in which rates are filled in."""
        if self.name not in ("requests", "rates"):
            return None
        own = next(filter(self.sheet.has, ("rate", "rate_per_tonne")), None)
        return own or (None if self.sheet.of_plan or self._has_rates else "rate")

    @property
    def _has_rates(self) -> bool:
        return any(table.name == "rates" and table.rows for table in self.account.tables)

    @property
    def lacks_lanes(self) -> bool:
        """Whether some requests look for their rates in the table of rates, and their lanes are not there."""
        return any(error.code in ("rates.no_table", "rates.no_lane") for error in self.account.errors)

    def snapshot_of(self, case: UploadedCase) -> Snapshot:
        """Of this case or a copy, with the stations that the record's exports add."""
        snapshot = ingest(case.folder, confined=True)
        snapshot.shown = self.review.shown
        return snapshot

    def lanes_to_rate(self) -> list[list[str]]:
        """The two ends of each such lane, for the table of rates to offer."""
        if self.name != "rates" or not self.lacks_lanes:
            return []
        tables, ends = review(self.snapshot_of(self.case)).tables, ["origin", "destination"]
        lanes = tables["requests"].frame.filter(pl.col("rate").is_null()).select(ends).drop_nulls()
        if "rates" in tables:
            lanes = lanes.join(tables["rates"].frame, ends, "anti", maintain_order="left")
        lanes = lanes.unique(maintain_order=True).head(_MOST_LANES)
        return [[self.speller.station(code) or code for code in lane] for lane in lanes.iter_rows()]

    @cached_property
    def unrated(self) -> list[int]:
        """The rows that count and have no figure for a rate. A table of rates may have one for a request."""
        if self.rate_key is None:
            return []
        sheet, rates = self.sheet, [key for key in ("rate", "rate_per_tonne") if self.sheet.has(key)]
        blank = sheet.typed.filter(*(pl.col(key).is_null() for key in rates))["row"]
        rows = self.listing.filter(pl.col("row").is_in(blank.implode()), state="")["row"].sort().to_list()
        if self.name == "requests" and self._has_rates:
            faulty = self.problems(self.account.errors)
            return [row for row in rows if row in faulty]
        return rows

    def fields(self, row: int | None = None) -> list[Field]:
        """Of a row, or of a new one."""
        cells, values = self._cells(row)
        read = [self._field(self.spec[key], cells.get(key), values.get(key), row) for key in self._offered]
        notes = [
            Field(key, header, "lines" if "\n" in (cells.get(key) or "") else "text", cells.get(key) or "", usual=False)
            for key, header in self.sheet.unread.items()
        ]
        return [*read, *notes]

    def field(self, key: str, row: int | None) -> Field:
        cells, values = self._cells(row)
        return self._field(self.spec[key], cells.get(key), values.get(key), row)

    def bands(self) -> dict[str, list[Field]] | None:
        """A short table of bands as one form, with some rows to spare. None where it is too long for that."""
        if self.name not in BANDS or self.fault or self.sheet.rows.height > _MOST_BANDS:
            return None
        rows = self.sheet.rows.filter(~pl.col("is_struck"))["row"].to_list()
        edges = [key for key in ("from_km", "to_km", "band") if self.sheet.has(key)] or ["to_km"]
        keys, spare = [*edges, *USUAL[self.name][1:]], max(_SPARE_BANDS, _FIRST_BANDS - len(rows))
        numbers = {str(row): row for row in rows} | {f"new{k}": None for k in range(spare)}
        return {name: [self.field(key, row) for key in keys] for name, row in numbers.items()}

    def changes(self, sent: Sent) -> tuple[RowChanges, dict[int, str]]:
        """Only what differs from the form as it was shown. Also the name of each written row, by its new number."""
        changed: dict[int, Cells] = {}
        added: dict[str, Cells] = {}
        deleted, names = set[int](), {}
        for name, typed in sent.items():
            row = int(name) if name.isdecimal() else self._row_of_station(typed)
            if not typed.keys() <= {*self._offered, *self.sheet.unread}:
                raise NotFound(say("desk_faults.no_page"))
            cells = self._edited(row if name.isdecimal() else None, typed)
            if row is None:
                added |= {name: self._as_new_station(cells)} if len(sent) == 1 or self._is_filled(cells) else {}
            elif self.name in BANDS and not any(typed.values()):
                deleted.add(row)
            elif cells or (len(typed) > 1 and len(sent) == 1):  # saving a struck-out row as it is puts it back
                changed[row] = cells if name.isdecimal() else {k: v for k, v in cells.items() if k != "station"}
                names[row] = name
        changes = RowChanges(changed, [*added.values()], deleted)
        written = {changes.moved(row): name for row, name in names.items()}
        return changes, written | dict(zip(changes.new_rows(self.sheet), added, strict=True))

    def station_labels(self) -> list[str]:
        return sorted(map(name_and_code, self.account.stations))

    @cached_property
    def _offered(self) -> list[str]:
        """The file's own columns, and those that it could have without saying one thing twice."""
        sheet = self.sheet
        own = () if sheet.of_plan else SHAPES[self.name][0].schema
        replaced = {name for found in sheet.header.places for name in self.spec[found].stands_for}
        replaced |= {"from_km", "to_km"} if sheet.has("band") else {"name"}
        keys = [key for key in self.spec.schema if sheet.has(key) or (key in own and key not in replaced)]
        return sorted(keys, key=lambda key: not self._is_usual(key))

    def _is_usual(self, key: str) -> bool:
        return key in USUAL[self.name] or (self.sheet.has(key) and self.name != "stations")

    def _cells(self, row: int | None) -> tuple[dict[str, Any], dict[str, Any]]:
        if row is None:
            return {}, {}
        if (cells := self.sheet.row(row)) is None:
            raise NotFound(say("desk_tables.no_row"))
        return cells, self.sheet.values.filter(row=row).row(0, named=True)

    def _field(self, column: Column, text: str | None, value: Any, row: int | None) -> Field:
        key, is_station = column.name, self.name == "stations"
        control, typed = self.speller.prefilled(column, text, value)
        options = self.speller.options(column)
        if control == "choice" and typed and typed not in dict(options):
            options.append((typed, typed))
        title, header = self.title(key), self.sheet.source.headers.get(key)
        is_other = header and fold(day_in_words(header, self.lang)) not in map(fold, (title, key, *column.headers))
        source = words("desk_tables.in_column", self.lang, text=header) if is_other else None
        hint = " ".join(filter(None, (self.phrase(key, "hint_"), source))) or None
        title = self.heading(key)
        if is_station and key == "station" and row is None:
            control, title = "station", words("desk_tables.column_station", self.lang)
        is_usual = self._is_usual(key) and not (is_station and key == "name" and row is None)
        return Field(key, title, control, typed, hint, options, is_usual)

    def _edited(self, row: int | None, typed: Mapping[str, str]) -> Cells:
        cells, values = self._cells(row)
        edited = {}
        for key, text in typed.items():
            column = Column(key) if key.startswith("#") else self.spec[key]
            if text.split() != self.speller.prefilled(column, cells.get(key), values.get(key))[1].split():
                edited[key] = self.speller.cell(column, text)
        return edited

    def _is_filled(self, cells: Cells) -> bool:
        """Of one new row among several. A lane that is offered for a rate has its stations already."""
        return bool(cells.keys() - {"origin", "destination"})

    def _row_of_station(self, typed: Mapping[str, str]) -> int | None:
        """A limit for a station that the table has goes into its row."""
        if self.name != "stations" or not self.sheet.has("station"):
            return None
        directory, rows = self.speller.directory, self.sheet.rows.filter(~pl.col("is_struck"))
        if len(found := directory.candidates(typed.get("station") or "?")) != 1:
            return None
        return next(iter(rows.filter(directory.codes(rows["station"]) == min(found))["row"]), None)

    def _as_new_station(self, cells: Cells) -> Cells:
        if self.name != "stations" or not cells.get("station"):
            return cells
        text = self.speller.station(str(cells["station"])) or str(cells["station"])
        both = re.fullmatch(r"(.*\S)\s*\((\w+)\)", text) if self.sheet.has("name") else None
        return {"name": both[1], **cells, "station": both[2]} if both else {**cells, "station": text}


@dataclass(frozen=True)
class _Same:
    """A spelling as the key of a cache."""

    spelling: Spelling

    def __hash__(self) -> int:
        return hash(repr(self.spelling))


@lru_cache(8)
def _sheet(path: Path, title: str | None, name: str, spelt: _Same, start: date, version: object) -> Sheet:
    return read_sheet(path, title, SHAPES[name][0], spelt.spelling, start)


@lru_cache(2)
def _directory(stations: tuple[Station, ...], spelt: _Same) -> Directory:
    frame = pl.DataFrame(list(stations), {"station": pl.String, "name": pl.String}, orient="row")
    return Directory(frame.with_columns(railway=None), spelt.spelling)


@lru_cache(8)
def _listing(sheet: Sheet, directory: Directory, lang: str) -> pl.DataFrame:
    speller, rows = Speller(lang, sheet.spelling, directory), sheet.rows

    def shown(key: str) -> pl.Series:
        cells = list(zip(rows[key], sheet.values.get_column(key, default=rows[key]), strict=True))
        column = sheet.column(key)
        texts = {cell: speller.shown(column, *cell) for cell in set(cells)}
        return pl.Series(key, [texts[cell] for cell in cells], pl.String)

    counted = without_cancelled(sheet.source, rows, sheet.spelling)[1]["row"].implode()
    state = pl.when("is_struck").then(pl.lit("struck")).when(pl.col("row").is_in(counted)).then(pl.lit(""))
    keys = [*sheet.header.places, *sheet.unread]
    listing = rows.with_columns(*map(shown, sheet.header.places), state=state.otherwise(pl.lit("cancelled")))
    listing = listing.with_columns(text=pl.concat_str(keys, separator=" ", ignore_nulls=True))
    if sheet.spec.name == "stations" and (limits := [pl.col(key) == "" for key in LIMITS if sheet.has(key)]):
        return listing.sort(pl.all_horizontal(limits), maintain_order=True)
    return listing

"""The two layouts of the tariff guide, which are not one header over rows.

In its list of stations (book 2), one cell holds all of a station's transit points:

    Абагур-Лесной | 83 З-Сиб | 860206 Новокузнецк-Восточный - 4км, 864601 Томусинская - 24км | 864300

Its matrix of distances (book 3) has a transit point for each row, and for each column.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.reading.formats.files import WORKBOOKS, format_of, label, refusing_damage, unpacked
from railplan.reading.formats.grid import CellGrid
from railplan.reading.formats.text import read_text
from railplan.reading.formats.workbook import Workbook
from railplan.reading.locate import file_and_sheet
from railplan.reading.words import fold, quoted

_KM = r"(\d{1,3}(?:\s\d{3})+|\d+(?:[.,]\d+)?)"
_ENTRY = re.compile(rf"[\s,;/]*(.+?)(?:\s*[-–—:=(]\s*|\s+){_KM}\s*(?:км|km)?\.?\)?\s*(?:[,;/\n]|$)", re.I)
_LOOKS_LISTED = r"(?i)\S\s*(\s[-–—]|[:=(])\s*\d[\d\s.,]*(км|km)?\.?\)?\s*([,;/\n]|$)"
_ITSELF = ("тп", "tp")
_CODED = re.compile(r"(?P<code>\d{5,6})(?:\s+(?P<name>.*))?|(?P<named>.*?)\s*\((?P<last>\d{5,6})\)")
_RAILWAY = re.compile(r"\s*\((\d\d) [^()]*(?:\(\w\))?\)?$")
_HEADERS = {"railway": "дорог|railway", "code": "код|еср|code|esr", "name": "наимен|назван|станци|name|station"}
_HEADER_ROWS = 30

_LABEL_COLUMNS = 4
_ABOUT_A_POINT = re.compile(r"(n?o?пп|no|код\w*|code|\w*дорога|railway|наименование\w*|name)?")


def grids_of(path: Path) -> list[CellGrid]:
    """One for each sheet, or for the one that the path names. Raises `InputError`."""
    path, named = file_and_sheet(path)
    with unpacked(path) as file:
        if format_of(file) in WORKBOOKS:
            book = Workbook(file)
            return [book.grid(sheet) for sheet in book.sheets if named in (None, sheet)]
        return [read_text(file) if format_of(file) == "text" else _parquet(file)]


def _parquet(path: Path) -> CellGrid:
    with refusing_damage(label(path)):
        frame = pl.read_parquet(path.read_bytes()).cast(pl.String)
    cells = pl.concat([pl.DataFrame({name: [name] for name in frame.columns}), frame])
    return CellGrid(
        label(path), "Parquet", "plain", cells.rename({name: str(k) for k, name in enumerate(frame.columns)})
    )


def _unwrapped(rows: pl.DataFrame, is_continued: pl.Expr, *columns: str) -> pl.DataFrame:
    """The guide is set for print, so a long cell goes on in the row below. This joins the `columns` of such rows."""
    whole = pl.col(columns).str.join(" ").replace("", None)
    firsts = pl.exclude(*columns, "entry").first()
    return rows.group_by(entry=(~is_continued).cum_sum(), maintain_order=True).agg(firsts, whole).drop("entry")


class TransitPoint(NamedTuple):
    place: str  # its code, or else its name
    railway: str | None


class TransitNames:
    """The transit points that the list names. The matrix calls one "Агрыз (24 Горьк)", and the list 254905."""

    def __init__(self) -> None:
        self._points: dict[str, set[TransitPoint]] = defaultdict(set)

    def add(self, name: str | None, place: str, railway: str | None) -> None:
        if name:
            self._points[fold(name)].add(TransitPoint(place, railway))

    def places(self, labels: list[str]) -> dict[str, str | None]:
        """For the labels of one sheet. Namesakes are told apart by railway, and are None where that fails."""
        found = {label: self._meant(label) for label in labels}
        railways = {point.railway for points in found.values() if len(points) == 1 for point in points}
        near = {label: {p for p in points if p.railway in railways} or points for label, points in found.items()}
        return {label: min(p.place for p in points) if len(points) == 1 else None for label, points in near.items()}

    def _meant(self, label: str) -> set[TransitPoint]:
        code, name = _split(label)
        railway = _RAILWAY.search(name)
        bare = name[: railway.start()] if railway else name
        points = set() if code else self._points.get(fold(bare), set())
        if railway and any(point.railway for point in points):
            return {point for point in points if point.railway == railway[1]} or {TransitPoint(label, None)}
        return points or {TransitPoint(code or bare, None)}


@dataclass(frozen=True, eq=False)
class GuideList:
    """`cells` has `row`, `station`, `transit_point` and `km`, as text."""

    cells: pl.DataFrame
    headers: dict[str, str]
    names: TransitNames
    errors: list[Problem]


def read_list(grid: CellGrid, station_header: str | None) -> GuideList | None:
    """None if no column lists transit points with their distances."""
    if (layout := _layout(grid, station_header)) is None:
        return None
    first, places = layout
    headers = {role: grid.cells[place][first - 1] for role, place in places.items()}
    absent = {role: pl.lit(None, pl.String) for role in _HEADERS}
    rows = grid.cells.with_row_index("row", 1).slice(first).select("row", **absent | places)
    key = "code" if "code" in places else "name"
    rows = _unwrapped(rows, pl.col(key).is_null(), "name", "listed").drop_nulls([key, "listed"])
    railways = {code: railway[:2] for code, railway in rows.select(key, "railway").drop_nulls().iter_rows()}
    names, links, errors = TransitNames(), [], []
    for row, station, name, text in rows.select("row", station=key, own="name", text="listed").iter_rows():
        entries = [(station, name, "0")] if fold(text) in _ITSELF else _entries(text)
        if entries is None:
            errors.append(Problem(say("routes.not_listed", cell=quoted(text)), grid.file, row, headers["listed"]))
        for code, point, km in entries or []:
            links.append((row, station, code or point, km))
            if code:
                names.add(point, code, railways.get(code))
    cells = pl.DataFrame(
        links, {"row": pl.UInt32} | dict.fromkeys(("station", "transit_point", "km"), pl.String), orient="row"
    )
    known = {label: place for label, place in names.places(cells["transit_point"].unique().to_list()).items() if place}
    columns = {"station": headers[key], "transit_point": headers["listed"], "km": headers["listed"]}
    return GuideList(cells.with_columns(pl.col("transit_point").replace(known)), columns, names, errors)


def _layout(grid: CellGrid, station_header: str | None) -> tuple[int, dict[str, str]] | None:
    """The index of the first row under the header, and the column of each role."""
    if (listed := _listed_column(grid.cells)) is None:
        return None
    signs = _HEADERS | ({"code": re.escape(fold(station_header))} if station_header else {})
    for index, row in enumerate(grid.cells.head(_HEADER_ROWS).iter_rows(named=True)):
        places = {"listed": listed}
        for role, sign in signs.items():
            free = (name for name, text in row.items() if text and name not in places.values())
            if place := next((name for name in free if re.search(sign, fold(row[name]))), None):
                places[role] = place
        if row[listed] and places.keys() & {"code", "name"}:
            return index + 1, places
    return None


def _listed_column(cells: pl.DataFrame) -> str | None:
    """The column with the most cells like "Узел - 10км", if they are a fair share of it. "Узел (100005)" is not one."""
    is_listed = pl.all().str.contains(_LOOKS_LISTED) & ~pl.all().str.contains(r"^[^,;]*\(\d{5,6}\)$")
    counts = {column.name: int(column.sum()) for column in cells.select(is_listed)}
    best = max(counts, key=counts.__getitem__, default=None)
    if best is None or not counts[best]:
        return None
    others = ~cells[best].str.to_lowercase().is_in(_ITSELF)
    return best if 4 * counts[best] >= others.sum() else None


def _entries(text: str) -> list[tuple[str | None, str, str]] | None:
    """The code, name and distance of each transit point; None if any part of the cell is not one."""
    entries, at = [], 0
    while found := _ENTRY.match(text[:2_000], at):
        entries.append((*_split(found[1]), re.sub(r"\s", "", found[2]).replace(",", ".")))
        at = found.end()
    is_whole = not text[at:].strip(" ,;.") and not any(re.search("[,;] *\\d{6}", name) for _, name, _ in entries)
    return entries if is_whole or text.strip() in "-–—" else None


def _split(label: str) -> tuple[str | None, str]:
    found = _CODED.fullmatch(label.strip())
    return (found["code"] or found["last"], found["name"] or found["named"] or "") if found else (None, label.strip())


def read_matrix(grid: CellGrid) -> pl.DataFrame | None:
    """`row`, `origin`, `destination` and `km` of each filled cell, as text. None if the grid is not a matrix."""
    cells = grid.cells.select(column.name for column in grid.cells if column.count())
    if cells.width < 2 or (index := _header_index(cells)) is None:
        return None
    header, body = cells.row(index, named=True), cells.with_row_index("row", 1).slice(index + 1)
    body = body.filter(~pl.Series([k == 0 and _is_ruler(row[1:]) for k, row in enumerate(body.iter_rows())]))
    titles = {fold(text) for text in header.values() if text}
    shared = {
        name: sum(fold(text) in titles for text in body[name].drop_nulls()) for name in cells.columns[:_LABEL_COLUMNS]
    }
    label = max(shared, key=shared.__getitem__)
    if not shared[label]:
        return None
    right = cells.columns[cells.columns.index(label) + 1 :]
    ends = {name: text for name in right if (text := header[name]) and not _ABOUT_A_POINT.fullmatch(fold(text))}
    if not ends:
        return None
    # A row of the guide always has its number. In a plain matrix, a row with no distances continues nothing.
    is_numbered = label != cells.columns[0]
    is_continued = pl.all_horizontal(pl.lit(is_numbered), pl.exclude("row", label).is_null())
    rows = _unwrapped(body, is_continued, label).drop_nulls(label)
    pairs = rows.unpivot(list(ends), index=["row", label], value_name="km").drop_nulls("km")
    pairs = pairs.filter(~pl.col("km").is_in(["x", "х", "X", "Х", "-", "–", "—"])).sort("row", maintain_order=True)
    return pairs.select("row", origin=label, destination=pl.col("variable").replace_strict(ends), km="km")


def _header_index(cells: pl.DataFrame) -> int | None:
    """The first row that reaches the last column and is nearly full. Titles above it are a cell or two."""
    for index, row in enumerate(cells.head(_HEADER_ROWS).iter_rows()):
        if row[-1] and 2 * sum(map(bool, row)) >= len(row) and not _is_ruler(row):
            return index
    return None


def _is_ruler(row: tuple[str | None, ...]) -> bool:
    """A row that numbers the columns: 254, 255, 256."""
    numbers = [int(text) for text in row if text and text.isdecimal()]
    is_counting = len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return is_counting and numbers[-1] < 10_000 and len(numbers) >= len(row) - 2 and numbers[0] > 0

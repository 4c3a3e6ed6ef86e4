"""Takes the files of a case into a snapshot. Nothing is raised here for a file's fault: all are told together."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import SHAPES
from railplan.reading.case_files import (
    EARLIER,
    REQUIRED,
    TableFile,
    TableFiles,
    choose_places,
    is_hidden,
    is_table_file,
    table_named,
    table_of,
    unread_place,
)
from railplan.reading.demand_files import DEMAND, find_demand, rates_sheet
from railplan.reading.export.earlier import MOST_EARLIER
from railplan.reading.formats.files import WORKBOOK_SUFFIXES, WORKBOOKS, format_of, label, refuse, refusing_damage
from railplan.reading.formats.workbook import Workbook
from railplan.reading.locate import filled_sheets, find_table
from railplan.reading.routes.from_exports import NETWORK_TABLES
from railplan.reading.routes.seen_stations import Shown
from railplan.reading.routes.sources import find_guide
from railplan.reading.settings import (
    SettingEntry,
    StatedSettings,
    check_settings,
    entries_of,
    is_ignore_list,
    overlaid,
    setting_named,
    sheet_entries,
    toml_entries,
)
from railplan.reading.source import Source
from railplan.reading.unread_columns import is_ignored
from railplan.reading.words import listing

SETTINGS_FILE = "case.toml"
_GUIDE = ("transit_points", "distances")
_OUTPUTS = ("summary.json", SETTINGS_FILE)  # a folder with one of these is a plan, or another case


class Snapshot:
    """`errors` holds what ingesting found; validating reports it together with its own findings.

    `rest` has the other tables, where one came alone. A case with no routes `builds_network`, with the help of
    what has been `shown` before.
    """

    def __init__(self, given: StatedSettings, rest: Case | None = None) -> None:
        self.given, self.rest = given, rest
        self.files: dict[str, Path] = {}  # of each table, also one that could not be read, and of the settings
        self.sources: dict[str, Source] = {}
        self.errors: list[Problem] = [*given.errors]
        self.warnings: list[Problem] = []
        self.unread: list[str] = []  # files or sheets that hold no table
        self.failed: set[str] = set()  # tables that are there and could not be read
        self.earlier: list[Path] = []  # exports that are older than its own
        self.builds_network = rest is not None and not rest.tariffs.is_empty()
        self.shown: Callable[[], Shown] = lambda: Shown(listed=rest.stations) if rest else Shown()
        self._rows: dict[str, pl.DataFrame] = {}

    @property
    def settings(self) -> dict[str, object]:
        """As they were typed, under keys such as "columns.export.station"."""
        typed = {entry.key: entry.value for entry in self.given.entries if not is_ignore_list(entry.key)}
        return typed | {f"ignore.{kind}": list(names) for kind, names in self.given.spelling.ignored.items()}

    @property
    def has_rates(self) -> bool:
        """Whether there is a table of rates, even a faulty one. It is taken in before the requests."""
        stands = self.rest is not None and self.rest.rates.height > 0
        return stands or "rates" in self.failed or len(self._rows.get("rates", ())) > 0

    def add(self, table: str, source: Source, rows: pl.LazyFrame | pl.DataFrame) -> None:
        """Takes the rows at once, so that a later change to the file does not reach them."""
        with refusing_damage(source.file):
            self._rows[table] = rows.lazy().collect()
        self.sources[table] = source

    def fail(self, table: str, error: InputError) -> None:
        self.failed.add(table)
        self.errors += error.problems

    def rows(self, table: str) -> pl.DataFrame:
        """`row` and the columns found, with the types that the file gave them."""
        return self._rows[table]


def ingest(path: str | Path, settings: Mapping[str, Any] | None = None, confined: bool = False) -> Snapshot:
    """A case folder, its settings file, or a workbook with a sheet a table.

    `settings` lie over the case's own. A `confined` case may use no file outside its folder.
    """
    path, extra = Path(path), list(entries_of(settings or {}))
    folder, toml, book, files = _survey(path)
    if confined and (outside := [file for file in (toml, book) if file and not _is_inside(file, folder)]):
        refuse(label(outside[0]), say("reading.outside"))
    given, sheets = _settings(toml, book, folder, extra)
    named = _named(given, folder)
    candidates = [*sheets, *(TableFile(file) for file in files if file not in (toml, book))]
    places = choose_places([place for place in candidates if not _is_ignored(place, given)], named)
    snapshot = _load(given, places, book, folder if confined else None)
    if source := toml or book:
        snapshot.files["settings"] = source
    if path != book:
        snapshot.warnings += _unread_folders(folder, named, given)
        _add_earlier(snapshot, folder, confined)
    return snapshot


def _add_earlier(snapshot: Snapshot, folder: Path, confined: bool) -> None:
    if not _is_ignored(TableFile(folder / EARLIER), snapshot.given):
        files = [file for file in sorted((folder / EARLIER).glob("*")) if file.is_file() and is_table_file(file)]
        snapshot.earlier = [file for file in files if not confined or _is_inside(file, folder)]
    if len(snapshot.earlier) > MOST_EARLIER:
        snapshot.earlier = []
        snapshot.errors.append(Problem(say("network.many_earlier", limit=MOST_EARLIER), EARLIER))


def stated_settings(path: Path) -> StatedSettings:
    """Those of a case, without its tables."""
    folder, toml, book, _ = _survey(path)
    return _settings(toml, book, folder, [])[0]


def ingest_files(files: dict[str, Path], settings: dict[str, Any]) -> Snapshot:
    """The file of each table, and settings as `case.toml` gives them."""
    given = check_settings(list(entries_of(settings)), SETTINGS_FILE)
    return _load(given, TableFiles({table: TableFile(Path(path)) for table, path in files.items()}))


def ingest_alone(table: str, path: Path, case: Case, *layers: Mapping[str, Any]) -> Snapshot:
    """A `fleet`, `waybills` or `requests` for a valid case. The layers of settings say how it is read."""
    own = {name: value for name, value in asdict(case.settings).items() if value is not None}
    given = check_settings(overlaid(*(list(entries_of(layer)) for layer in (*layers, own))), SETTINGS_FILE)
    return _load(given, TableFiles({table: TableFile(path)}), rest=case)


def _survey(path: Path) -> tuple[Path, Path | None, Path | None, list[Path]]:
    """The case's folder, its settings file, its workbook of several tables, and the files that belong to it."""
    with refusing_damage(str(path)):
        if not path.exists():
            refuse(str(path), say("reading.no_case"))
        folder = path if path.is_dir() else path.parent
        if not path.is_dir() and path.suffix.lower() != ".toml":
            if format_of(path) not in WORKBOOKS:
                refuse(label(path), say("reading.not_a_case"))
            return folder, None, path, []
        files = sorted(file for file in folder.iterdir() if not file.is_dir())
    tables = [file for file in files if is_table_file(file)]
    toml = path if path != folder else next((file for file in files if file.name.lower() == SETTINGS_FILE), None)
    if toml is None and not tables:
        refuse(str(path), say("reading.empty_folder"))
    return folder, toml, _whole_workbook(tables, toml), files


def _whole_workbook(tables: list[Path], toml: Path | None) -> Path | None:
    """A workbook that holds the case may have the routes in a file beside it, but not the requests."""
    books = [file for file in tables if file.suffix.lower() in WORKBOOK_SUFFIXES]
    if len(tables) == len(books) == 1 and toml is None:
        return books[0]
    if not books or (len(tables) > 1 and "requests" in map(table_of, tables)) or _names_requests(toml):
        return None
    whole = [book for book in books if _has_named_sheets(book)]
    return whole[0] if len(whole) == 1 else None


def _names_requests(toml: Path | None) -> bool:
    try:
        entries = toml_entries(toml) if toml and not toml.is_symlink() else []
    except InputError:
        return False
    return any(setting_named(entry.key) == "files.requests" for entry in entries)


def _has_named_sheets(path: Path) -> bool:
    try:
        return not path.is_symlink() and len({table_named(sheet) for sheet in Workbook(path).sheets} - {None}) > 1
    except InputError:
        return False


def _settings(
    toml: Path | None, book: Path | None, folder: Path, extra: list[SettingEntry]
) -> tuple[StatedSettings, list[TableFile]]:
    """The settings, and the workbook's other sheets."""
    layers: list[Callable[[], list[SettingEntry]]] = []
    file, sheets = label(toml) if toml else SETTINGS_FILE, []
    if book:
        workbook = Workbook(book)
        sheet = next((title for title in workbook.sheets if table_named(title) == "settings"), None)
        sheets = [TableFile(book, title, title in workbook.hidden) for title in workbook.sheets if title != sheet]
        if sheet is not None:
            own = TableFile(book, sheet).label
            layers.append(lambda: [replace(entry, file=own) for entry in sheet_entries(workbook.grid(sheet))])
            file = file if toml else own
        elif not toml and not extra:
            return StatedSettings(workbook.file, errors=(Problem(say("settings.no_sheet"), workbook.file),)), sheets
    if toml or not (book or extra):
        layers.append(lambda: toml_entries(toml or folder / SETTINGS_FILE))
    try:
        return check_settings(overlaid(*(layer() for layer in layers), extra), file), sheets
    except InputError as error:
        return StatedSettings(file, errors=error.problems), sheets


def _named(given: StatedSettings, folder: Path) -> dict[str, TableFile]:
    """The places that the settings name, as "file" or "file#sheet"."""
    places = {}
    for table, text in given.files.items():
        marks = [f"{suffix}#" for suffix in WORKBOOK_SUFFIXES if f"{suffix}#" in text.lower()]
        end = text.lower().find(marks[0]) + len(marks[0]) if marks else 0
        places[table] = TableFile(folder / text[: end - 1], text[end:]) if end else TableFile(folder / text)
    return places


def _is_inside(file: Path, folder: Path) -> bool:
    """The name is judged first, so that no other machine's share is touched; then links are followed."""
    try:
        named = Path(os.path.abspath(file)).is_relative_to(os.path.abspath(folder))
        return named and file.resolve().is_relative_to(folder.resolve())
    except (OSError, ValueError, RuntimeError):
        return False


def _is_ignored(place: TableFile, given: StatedSettings) -> bool:
    return any(is_ignored(name, "files", given.spelling) for name in (place.address, place.sheet) if name)


def _load(
    given: StatedSettings,
    places: TableFiles,
    book: Path | None = None,
    within: Path | None = None,
    rest: Case | None = None,
) -> Snapshot:
    """`book` is the workbook that holds the case, and `within` the folder to which it is confined."""
    snapshot = Snapshot(given, rest)
    asked = places.tables.get("requests")
    beside = asked and (not within or _is_inside(asked.path, within)) and rates_sheet(asked)
    if beside and not _is_ignored(beside, given):
        places.tables.setdefault("rates", beside)
    outside = [table for table, place in places.tables.items() if within and not _is_inside(place.path, within)]
    for table in (table for table in SHAPES if table in places.tables):
        try:
            if table in outside or (table in _GUIDE and set(outside) & set(_GUIDE)):
                refuse(given.file, say("reading.outside_setting", table=table))
            if table in NETWORK_TABLES and _has_own_routes(snapshot, places):
                snapshot.warnings.append(Problem(say("network.own_routes"), places.tables[table].label))
            else:
                snapshot.files[table] = places.tables[table].path
                snapshot.add(table, *_find(table, places, snapshot))
        except InputError as error:
            snapshot.fail(table, error)
    unused = NETWORK_TABLES if _has_own_routes(snapshot, places) else ()
    snapshot.errors[len(given.errors) : len(given.errors)] = [
        one for one in places.errors if one.values.get("table") not in unused
    ]
    if "routes" in snapshot.sources and not unused:
        snapshot.warnings.append(Problem(say("network.built_before"), snapshot.sources["routes"].file))
    if rest is None:
        _require_tables(snapshot, places, "sheet" if book else "file")
    for place in _unread(places, book, snapshot):
        if not _is_ignored(place, given) and (warning := unread_place(place)):
            snapshot.unread.append(place.address)
            snapshot.warnings.append(warning)
    return snapshot


def _has_own_routes(snapshot: Snapshot, places: TableFiles) -> bool:
    """As against none, or those of a plan's own case, which stand beside the tariffs that they were built from."""
    is_built = "routes" in snapshot.sources and "distance_source" in snapshot.sources["routes"].headers
    is_built = is_built and "tariffs" in places.tables and snapshot.rows("routes")["distance_source"].count() > 0
    return "routes" in places.tables and not is_built


def _find(table: str, places: TableFiles, snapshot: Snapshot) -> tuple[Source, pl.LazyFrame | pl.DataFrame]:
    place, given = places.tables[table], snapshot.given
    if table in DEMAND:
        return find_demand(table, place, given, _rivals(place, places), snapshot.has_rates)
    if table not in _GUIDE:
        return find_table(place.path, SHAPES[table], given.spelling, place.sheet, _rivals(place, places))
    paths = {name: one.path.with_name(one.address) for name, one in places.tables.items() if name in _GUIDE}
    return find_guide(table, paths, given.spelling)


def _require_tables(snapshot: Snapshot, places: TableFiles, holder: str) -> None:
    """A plain fleet shows no network, so with no tariffs it is the routes that are lacking."""
    is_plain = "fleet" in snapshot.sources and not snapshot.sources["fleet"].spec.wide
    snapshot.builds_network = "routes" not in places.tables and ("tariffs" in places.tables or not is_plain)
    for table in ("requests", "fleet", "tariffs") if snapshot.builds_network else REQUIRED:
        if table not in places.tables:
            snapshot.fail(table, InputError(_missing(table, holder, places)))


def _rivals(place: TableFile, places: TableFiles) -> list[str] | None:
    """For a hidden sheet: the visible ones that no table has taken."""
    if not place.is_hidden:
        return None
    return [other.sheet for other in places.others if other.sheet and other.path == place.path and not other.is_hidden]


def _missing(table: str, holder: str, places: TableFiles) -> str:
    unread = [place.label for place in places.others if unread_place(place)]
    others = say("reading.others_unread", files=listing(unread)) if unread else ""
    others = say("network.no_tariffs", others=others) if table == "tariffs" else others
    return say(f"reading.missing_{holder}", table=table, others=others)


def _unread(places: TableFiles, book: Path | None, snapshot: Snapshot) -> Iterator[TableFile]:
    """The files that no table took, and the filled sheets that none took of the workbooks that were read."""
    yield from (place for place in places.others if place.sheet is None)
    sources = {places.tables[table].path: source for table, source in snapshot.sources.items()}
    taken = {TableFile(places.tables[table].path, source.sheet) for table, source in snapshot.sources.items()}
    for path, source in sources.items():
        sheets = [TableFile(path, sheet) for sheet in source.other_sheets]
        unreadable = [place for table, place in places.tables.items() if table not in snapshot.sources]
        left = [place for place in sheets if place not in taken and place not in unreadable]
        titles = [place.name for place in left if path != book or table_named(place.name) != "settings"]
        yield from (TableFile(path, title) for title in filled_sheets(path, titles))


def _unread_folders(folder: Path, named: dict[str, TableFile], given: StatedSettings) -> list[Problem]:
    """Folders are not searched for tables, so one that seems to hold some is named."""
    warnings, taken = [], {place.path for place in named.values()}
    for inner in sorted(path for path in folder.iterdir() if path.is_dir() and not path.is_symlink()):
        is_known = is_hidden(inner) or inner.name == EARLIER or _is_ignored(TableFile(inner), given)
        files = [] if is_known else sorted(inner.glob("*"))
        tables = [label(file) for file in files if file not in taken and table_of(file)]
        if tables and not any(file.name in _OUTPUTS for file in files):
            warnings.append(
                Problem(say("reading.unread_folder", files=listing(tables), name=label(inner)), label(inner))
            )
    return warnings

"""Takes the files of a case into a snapshot. Nothing is raised here for a file's fault: all are told together."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from railplan.case.problems import InputError, Problem
from railplan.reading.finding import find_table
from railplan.reading.formats.files import WORKBOOK_SUFFIXES, format_of, label, refuse, refusing_damage
from railplan.reading.settings import Entry, Given, check_settings, entries_of
from railplan.reading.settings_files import sheet_entries, toml_entries
from railplan.reading.snapshot import Snapshot
from railplan.reading.source import listing
from railplan.reading.sources import REQUIRED, Place, Places, choose_places, is_table_file, table_named
from railplan.tables.inputs import SHAPES

SETTINGS_FILE = "case.toml"
_WHAT_A_CASE_IS = f"A case is a folder with {SETTINGS_FILE} and its tables, or one Excel workbook."


def ingest(path: str | Path) -> Snapshot:
    """A case folder, its settings file, or a workbook with a sheet a table."""
    path = Path(path)
    with refusing_damage(str(path), "a case"):
        if not path.exists():
            refuse(str(path), f"no such file or folder. {_WHAT_A_CASE_IS}")
        folder = path if path.is_dir() else path.parent
        files = sorted(folder.iterdir()) if path.is_dir() or path.suffix.lower() == ".toml" else None
    if files is None:
        return _ingest_workbook(path)
    tables = [file for file in files if is_table_file(file)]
    settings = path if path != folder else next((f for f in files if f.name.lower() == SETTINGS_FILE), None)
    if settings is None and len(tables) == 1 and tables[0].suffix.lower() in WORKBOOK_SUFFIXES:
        return _ingest_workbook(tables[0])
    if settings is None and not tables:
        refuse(str(path), f"holds no {SETTINGS_FILE} and no tables. {_WHAT_A_CASE_IS}")
    settings_path = settings or folder / SETTINGS_FILE
    given = _given(lambda: toml_entries(settings_path), label(settings_path))
    return _load(given, choose_places([Place(file) for file in tables], _named(given, folder)), "{}.xlsx or {}.csv")


def ingest_files(files: dict[str, Path], settings: dict[str, Any]) -> Snapshot:
    """The file of each table, and settings as `case.toml` gives them."""
    given = check_settings(list(entries_of(settings)), SETTINGS_FILE)
    return _load(given, Places({table: Place(Path(path)) for table, path in files.items()}), "{}.xlsx or {}.csv")


def _ingest_workbook(path: Path) -> Snapshot:
    from railplan.reading.formats.workbook import Workbook

    if format_of(path) not in ("xlsx", "xls"):
        refuse(label(path), f"is one table, not a case. {_WHAT_A_CASE_IS}")
    book = Workbook(path)
    sheet = next((sheet for sheet in book.sheets if table_named(sheet) == "settings"), None)
    if sheet is None:
        cause = 'has no sheet "settings" with start and days. `railplan template` writes a workbook to fill in.'
        given = Given(book.file, errors=(Problem(cause, book.file),))
    else:
        given = _given(lambda: sheet_entries(book.grid(sheet)), str(Place(path, sheet)))
    candidates = [Place(path, title) for title in book.sheets if title != sheet]
    return _load(given, choose_places(candidates, _named(given, path.parent)), 'a sheet "{}"')


def _given(entries: Callable[[], list[Entry]], file: str) -> Given:
    try:
        return check_settings(entries(), file)
    except InputError as error:
        return Given(file, errors=error.problems)


def _named(given: Given, folder: Path) -> dict[str, Place]:
    """The places that the settings name, as "file" or "file#sheet"."""
    places = {}
    for table, text in given.files.items():
        found = [
            text.lower().find(f"{suffix}#") + len(suffix)
            for suffix in WORKBOOK_SUFFIXES
            if f"{suffix}#" in text.lower()
        ]
        places[table] = Place(folder / text[: found[0]], text[found[0] + 1 :]) if found else Place(folder / text)
    return places


def _load(given: Given, places: Places, example: str) -> Snapshot:
    snapshot = Snapshot(given)
    snapshot.errors += places.errors
    snapshot.warnings += places.warnings
    snapshot.unread = [str(place) for place in places.others]
    for table, shapes in SHAPES.items():
        try:
            if place := places.tables.get(table):
                snapshot.add(table, *find_table(place.path, shapes, given.spelling, place.sheet))
            elif table in REQUIRED:
                raise InputError(_missing(table, example, places))
        except InputError as error:
            snapshot.fail(table, error)
    return snapshot


def _missing(table: str, example: str, places: Places) -> str:
    others = f" Not read: {listing([str(place) for place in places.others])}." if places.others else ""
    remedy = f'Add {example.replace("{}", table)}, or name its file in the settings: files.{table} = "...".'
    return f"The {table} table is missing. {remedy}{others}"

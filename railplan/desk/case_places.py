"""Which file of an uploaded case holds which table, and how its settings are kept saying so."""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from railplan.model.problems import InputError
from railplan.reading.case_files import TableFile, table_of
from railplan.reading.formats.files import WORKBOOK_SUFFIXES
from railplan.reading.formats.workbook import Workbook
from railplan.reading.ingest import stated_settings
from railplan.reading.recognise import Contents, named_sheets
from railplan.reading.settings import StatedSettings, check_settings, entries_of, setting_named, sheet_entries
from railplan.reading.unread_columns import is_ignored
from railplan.record.desk.cases import SETTINGS, CaseFolder, Edits, Revised
from railplan.record.files import until_changed

_OF_A_SHEET = re.compile(rf"(?is)(.*?(?:{'|'.join(map(re.escape, WORKBOOK_SUFFIXES))}))#(.+)")

sheets_of = until_changed()(named_sheets)


def stated_in(case: CaseFolder) -> StatedSettings:
    """The settings as the reader finds them, which may be on a sheet of a workbook."""
    return _stated(case.folder, repr((case.files(), case.settings())))


@lru_cache(64)
def _stated(folder: Path, state: str) -> StatedSettings:
    try:
        return stated_settings(folder)
    except InputError:  # there is no file yet, or the only one is damaged
        return StatedSettings(SETTINGS)


def place_at(case: CaseFolder, address: str) -> TableFile:
    """The disk is not asked about an address, which may be of anything."""
    parts = _OF_A_SHEET.fullmatch(address)
    return TableFile(case.folder / parts[1], parts[2]) if parts else TableFile(case.folder / address)


def places_in(case: CaseFolder) -> dict[str, list[TableFile]]:
    """Where each table is. The reader takes the first place; a case from a folder may have others of the same name."""
    given, paths = stated_in(case), [case.folder / file.name for file in case.files()]
    named = {table: place_at(case, address) for table, address in given.files.items()}
    places = {table: [place] for table, place in named.items() if place.path in paths}
    for path in (path for path in paths if not is_set_aside(case, path.name)):
        table, taken = table_of(path), [place for place in named.values() if place.path == path]
        if table and not taken:
            places.setdefault(table, []).append(TableFile(path))
        elif not table and "requests" not in named:  # the reader then looks for a workbook of the whole case
            for held, sheet in sheets_of(path).tables.items():
                place = TableFile(path, sheet)
                if place not in taken and not is_set_aside(case, place.address):
                    places.setdefault(held, []).append(place)
    return places


def tables_in(case: CaseFolder, name: str) -> list[str]:
    return [table for table, places in places_in(case).items() if places[0].path == case.folder / name]


def is_set_aside(case: CaseFolder, address: str) -> bool:
    return is_ignored(address, "files", stated_in(case).spelling)


def name_place(case: Revised, table: str, place: TableFile) -> None:
    is_told_by_name = place.sheet is None and table_of(place.path) == table
    case.edit({("files", table): None if is_told_by_name else place.address})


def spell_out(case: Revised, tables: Collection[str]) -> None:
    """Names each sheet of a workbook that holds the whole case, if one of these tables is to come from elsewhere.

    The reader takes such a workbook whole, with its sheet of settings, only while the requests are in it.
    """
    unnamed = {table: found[0] for table, found in places_in(case).items() if table not in stated_in(case).files}
    for path in {place.path for place in unnamed.values() if table_of(place.path) is None}:
        own = {table: place.sheet for table, place in unnamed.items() if place.path == path}
        if {"requests", *own} & {*tables}:
            name_sheets(case, path, Contents(own, sheets_of(path).settings))


def name_sheets(case: Revised, path: Path, contents: Contents) -> None:
    """A sheet of settings goes into `case.toml`, whose own settings overrule it."""
    if contents.settings:
        stated = {setting_named(entry.key) for entry in entries_of(case.settings())}
        found = _settings_on(TableFile(path, contents.settings))
        case.edit({key: value for key, value in found.items() if setting_named(".".join(key)) not in stated})
        set_aside(case, TableFile(path, contents.settings).address)
    for table, sheet in contents.tables.items():
        name_place(case, table, TableFile(path, sheet))


def _settings_on(place: TableFile) -> dict[tuple[str, ...], Any]:
    entries = sheet_entries(Workbook(place.path).grid(str(place.sheet)))
    given = check_settings(entries, place.label)
    if errors := [error for error in given.errors if error.row]:
        raise InputError(errors)
    read = vars(given.defaults) | (vars(given.settings) if given.settings else {})
    edits: dict[tuple[str, ...], Any] = {}
    for entry in entries:
        key = str(setting_named(entry.key))
        if key.startswith("aliases."):
            kind = key.split(".")[1]
            name = re.sub(rf"(?i)^aliases\.({kind}\.)?" if kind else r"(?i)^aliases\.", "", entry.key)
            edits[("aliases", *filter(None, [kind]), name)] = entry.value
        elif key.startswith("ignore."):
            edits[tuple(key.split("."))] = list(given.spelling.ignored[key.removeprefix("ignore.")])
        else:
            edits[tuple(key.split("."))] = entry.value if read.get(key) is None else read[key]
    return edits


def release(case: Revised, table: str) -> TableFile | None:
    """Takes the table's files away, and gives the place that was read. A workbook stays for its other tables."""
    spell_out(case, [table])
    places = places_in(case).get(table, [])
    for place in places:
        if not {*tables_in(case, place.path.name)} - {table}:
            discard(case, place.path.name)
        elif place.sheet:
            set_aside(case, place.address)
    case.edit({("files", table): None})
    return next(iter(places), None)


def discard(case: Revised, name: str) -> None:
    case.remove(name)
    forget(case, name)


def forget(case: Revised, address: str) -> None:
    """Takes a file with its sheets, or one sheet, out of the settings."""

    def is_its(other: str) -> bool:
        return other == address or other.startswith(f"{address}#")

    case.edit({("files", table): None for table, other in _in_toml(case).files.items() if is_its(other)})
    _ignore(case, [other for other in ignored_files(case) if not is_its(other)])


def set_aside(case: Revised, *addresses: str) -> None:
    _ignore(case, [*ignored_files(case), *addresses])


def ignoring(case: CaseFolder, kind: str, more: Iterable[str]) -> Edits:
    """Adds to one of the settings' lists of what is passed over."""
    return {("ignore", kind): [*dict.fromkeys([*stated_in(case).spelling.ignored.get(kind, ()), *more])] or None}


def ignored_files(case: CaseFolder) -> list[str]:
    return list(_in_toml(case).spelling.ignored.get("files", ()))


def _in_toml(case: CaseFolder) -> StatedSettings:
    return check_settings(list(entries_of(case.settings())), SETTINGS)


def _ignore(case: Revised, addresses: Sequence[str]) -> None:
    if addresses != ignored_files(case):
        case.edit({("ignore", "files"): list(dict.fromkeys(addresses)) or None})

"""The newest file of a kind replaces the last. Each function here is one change to a case, which can be undone."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

from railplan.desk.titles import table_title
from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.reading.case_files import TableFile, table_of
from railplan.reading.formats.workbook import Workbook
from railplan.reading.locate import file_and_sheet
from railplan.reading.recognise import named_sheets, time_of_export
from railplan.reading.settings import StatedSettings, check_settings, entries_of, setting_named, sheet_entries
from railplan.reading.unread_columns import is_ignored
from railplan.record.desk.cases import EARLIER, SETTINGS, CaseFolder, Edits, Revised, Upload, UploadedCase, received

_STAMP = "%Y-%m-%d %H.%M "  # before the name of an earlier export, since every day's may be called the same
_PERIOD = ("start", "days")


def give_table(
    case: UploadedCase, table: str, upload: Upload | None, who: str, revision: str | None, edits: Edits | None = None
) -> None:
    """Makes the upload the case's file of that table, whatever its name. With no upload, the case loses the table.

    `edits` to the settings are part of the same change.
    """
    with received(case, [upload] if upload else []) as paths, case.change(who, revision) as revised:
        _spell_out(revised)
        if paths:
            _take(revised, paths[0], {table: None})
        elif gone := _release(revised, table):
            revised.told.append(say("case_files.removed", file=gone))
        revised.edit(edits or {})


def remove_file(case: UploadedCase, name: str, who: str, revision: str | None) -> None:
    with case.change(who, revision) as revised:
        if name == SETTINGS and revised.settings():
            raise InputError(say("case_files.settings_stay"))
        _discard(revised, name)
        revised.told.append(say("case_files.removed", file=name))


def stated_in(case: CaseFolder) -> StatedSettings:
    return check_settings(list(entries_of(case.settings())), SETTINGS)


def places_in(case: CaseFolder) -> dict[str, list[TableFile]]:
    """Where each table is. The reader takes the first place; a case from a folder may have others of the same name."""
    given = stated_in(case)
    paths = [case.folder / file.name for file in case.files()]
    named = {table: TableFile(*file_and_sheet(case.folder / text)) for table, text in given.files.items()}
    places = {table: [place] for table, place in named.items() if place.path in paths}
    for path in paths:
        if all(place.path != path for place in named.values()) and not is_ignored(path.name, "files", given.spelling):
            table = table_of(path)
            for held, sheet in ({table: None} if table else named_sheets(path).tables).items():
                places.setdefault(held, []).append(TableFile(path, sheet))
    return places


def _spell_out(case: Revised) -> None:
    """Names each sheet of a workbook that holds the whole case, so that one of its tables can be replaced alone."""
    places = {table: found[0] for table, found in places_in(case).items() if table not in stated_in(case).files}
    for path in {place.path for place in places.values() if table_of(place.path) is None}:
        case.edit({("files", table): place.address for table, place in places.items() if place.path == path})
        if sheet := named_sheets(path).settings:
            stated = stated_in(case).stated
            found = _settings_on(TableFile(path, sheet))
            case.edit({place: value for place, value in found.items() if setting_named(".".join(place)) not in stated})
            _ignore(case, [*_ignored(case), TableFile(path, sheet).address])


def _settings_on(place: TableFile) -> dict[tuple[str, ...], Any]:
    """A sheet of settings, as `case.toml` would have them."""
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


def _take(case: Revised, path: Path, tables: dict[str, str | None]) -> None:
    """The file becomes that of its tables, each of which may be on a sheet."""
    if path.name == SETTINGS:
        raise InputError(say("case_files.not_a_table"))
    reported = _time_of(case, TableFile(path, tables["fleet"])) if "fleet" in tables else None
    last = next(iter(places_in(case).get("fleet", ())), None) if reported else None
    last_reported = last and _time_of(case, last)
    if reported and last and last_reported and reported < last_reported:
        case.told.append(say("case_files.older_export", file=path.name, time=reported, newest=last.path.name))
        tables = {table: sheet for table, sheet in tables.items() if table != "fleet"}
        if not tables:
            _keep_as_earlier(case, path, reported)
            return
    replaced, is_kept = {}, False
    if reported and last and last_reported and reported > last_reported and _tables_of(case, last.path) == ["fleet"]:
        replaced["fleet"], is_kept = last.path.name, True
        _keep_as_earlier(case, last.path, last_reported)
    for table in tables:
        replaced[table] = _release(case, table) or replaced.get(table, "")
    name = _free_name(case, path.name)
    _forget(case, name)
    case.put(path, name)
    for table, sheet in tables.items():
        place = TableFile(case.folder / name, sheet)
        case.edit({("files", table): None if table_of(place.path) == table and not sheet else place.address})
        values = {"file": place.label, "table": table_title("export" if table == "fleet" and reported else table)}
        if table == "fleet" and is_kept:
            case.told.append(say("case_files.newer_export", file=name, time=reported, old=replaced[table]))
        elif replaced[table] == place.label:
            case.told.append(say("case_files.renewed", **values))
        elif replaced[table]:
            case.told.append(say("case_files.replaced", old=replaced[table], **values))
        else:
            case.told.append(say("case_files.added", **values))


def _time_of(case: CaseFolder, place: TableFile) -> datetime | None:
    given = stated_in(case)
    return time_of_export(place, given.spelling, given.settings.start if given.settings else date.today())


def _keep_as_earlier(case: Revised, path: Path, reported: datetime) -> None:
    stamped = f"{EARLIER}/{reported:{_STAMP}}"
    for file in case.earlier():
        if file.name.startswith(stamped):
            case.remove(file.name)
    if path.parent == case.folder:
        _forget(case, path.name)
    case.put(path, stamped + path.name)


def _tables_of(case: CaseFolder, path: Path) -> list[str]:
    return [table for table, places in places_in(case).items() if places[0].path == path]


def _release(case: Revised, table: str) -> str | None:
    """Takes the table's files away, and gives the name of the one that was read. A workbook stays for its others."""
    places = places_in(case).get(table, [])
    for place in places:
        if {*_tables_of(case, place.path)} - {table}:
            sheets = [place.sheet] if place.sheet else []
            _ignore(case, [*_ignored(case), *(TableFile(place.path, sheet).address for sheet in sheets)])
        else:
            _discard(case, place.path.name)
    case.edit({("files", table): None})
    return places[0].label if places else None


def _free_name(case: CaseFolder, name: str) -> str:
    """Two kinds of file may both be called "report.xlsx". Some disks do not tell capitals from small letters."""
    taken = {place.path.name.casefold() for places in places_in(case).values() for place in places}
    names = (f"{Path(name).stem} ({number}){Path(name).suffix}" for number in range(2, len(taken) + 3))
    return next(free for free in (name, *names) if free.casefold() not in taken)


def _discard(case: Revised, name: str) -> None:
    case.remove(name)
    _forget(case, name)


def _forget(case: Revised, name: str) -> None:
    """Takes a file's name out of the settings."""

    def is_its(address: str) -> bool:
        return address == name or address.startswith(f"{name}#")

    with suppress(InputError):  # settings that cannot be read name no file
        case.edit({("files", table): None for table, text in stated_in(case).files.items() if is_its(text)})
        _ignore(case, [address for address in _ignored(case) if not is_its(address)])


def _ignored(case: CaseFolder) -> list[str]:
    return list(stated_in(case).spelling.ignored.get("files", ()))


def _ignore(case: Revised, addresses: Sequence[str]) -> None:
    if addresses != _ignored(case):
        case.edit({("ignore", "files"): list(dict.fromkeys(addresses)) or None})

"""The newest file of a kind replaces the last. All that is done here is told, and can be undone."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path

from railplan.desk.case_places import (
    discard,
    forget,
    ignored_files,
    is_set_aside,
    name_place,
    name_sheets,
    place_at,
    places_in,
    release,
    set_aside,
    sheets_of,
    spell_out,
    stated_in,
    tables_in,
)
from railplan.desk.titles import table_title
from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.model.tables.inputs import SHAPES
from railplan.reading.case_files import TableFile, is_table_file
from railplan.reading.export.earlier import MOST_EARLIER
from railplan.reading.recognise import Contents, contents_of, sheet_names, time_of_export
from railplan.record.desk.cases import (
    EARLIER,
    SETTINGS,
    CaseFolder,
    Edits,
    Revised,
    Upload,
    UploadedCase,
    received,
    uploaded_cases,
)

_STAMP = "%Y-%m-%d %H.%M "  # before the name of an earlier export, since every day's may be called the same


def give_table(
    case: UploadedCase, table: str, upload: Upload | None, who: str, revision: str | None, edits: Edits | None = None
) -> None:
    """Makes the upload the case's file of that table, whatever its name. With no upload, the case loses the table.

    `edits` to the settings are part of the same change.
    """
    with received(case, [upload] if upload else []) as paths, case.change(who, revision) as revised:
        if paths:
            _take(revised, Arrival(paths[0], Contents({table: None})))
        elif gone := release(revised, table):
            revised.told.append(say("case_files.removed", file=gone.label))
        revised.edit(edits or {})


@dataclass(frozen=True)
class Arrival:
    path: Path
    contents: Contents


def take_files(
    case: Revised, paths: Sequence[Path], workspace: Path, expected: str | None = None, by_program: bool = False
) -> None:
    """Each file, the oldest first, becomes that of the tables that it holds. One that tells nothing is only stored.

    `expected` is the table that was asked for. A program sends a folder file by file, in any order. So until its
    settings have come, a file that is replaced stays, unread; and once they have, a file that they name is waited for.
    """
    keeps = by_program and stated_in(case).settings is None
    for path in (path for path in paths if path.name == SETTINGS):
        _take_settings(case, path)
    others = [path for path in paths if path.name != SETTINGS]
    hints = _Hints(case, workspace, expected if len(others) == 1 else None)
    arrivals = [Arrival(path, hints.contents_of(path)) for path in others]
    if by_program:
        arrivals = [Arrival(one.path, Contents({})) if _is_not_awaited(case, one) else one for one in arrivals]
    rivals = defaultdict(list)
    for arrival in arrivals:
        rivals[tuple(arrival.contents.tables)].append(arrival)
    for tables in sorted(rivals, key=len, reverse=True):  # a file of its own comes after a workbook's sheet, and wins
        if not tables:
            for arrival in rivals[tables]:
                _store(case, arrival.path)
            continue
        *older, newest = sorted(rivals[tables], key=lambda arrival: _time_of(case, arrival) or datetime.min)
        latest = _time_of(case, newest)
        _take(case, newest, keeps)
        _take_older(case, older, newest.path.name, latest)


def _take_older(case: Revised, older: list[Arrival], newest: str, latest: datetime | None) -> None:
    """Files that came together with a newer one of their kind. Nothing is lost, as the order may mislead."""
    times = set()
    for arrival in older:
        if (reported := _time_of(case, arrival)) and latest and reported < latest:
            _keep_as_earlier(case, arrival.path, reported)
            times.add(reported)
        else:
            set_aside(case, name := _put(case, arrival.path, case.names()))
            case.told.append(say("case_files.set_aside", file=name, other=newest))
    if times:
        case.told.append(say("case_files.older_exports", count=len(times)))


def _is_not_awaited(case: CaseFolder, arrival: Arrival) -> bool:
    named = stated_in(case).files
    awaited = {place_at(case, named[table]).path for table in arrival.contents.tables if table in named}
    return bool(awaited - {case.folder / name for name in (*case.names(), arrival.path.name)})


@dataclass(frozen=True)
class _Hints:
    """What is known of a file besides its own name and headers."""

    case: CaseFolder
    workspace: Path
    expected: str | None

    def contents_of(self, path: Path) -> Contents:
        given = stated_in(self.case)
        places = {table: place_at(self.case, address) for table, address in given.files.items()}
        named = {table: place.sheet for table, place in places.items() if place.path.name == path.name}
        if named and path.name not in self.case.names():  # the settings came first, and say what it is
            return Contents(named)
        if is_set_aside(self.case, path.name) and path.name not in self.case.names():
            return Contents({})
        found = contents_of(path, given.spelling, [*filter(None, [self.expected]), *named, *self._recalled(path.name)])
        if found.tables.keys() & named.keys() and len(found.tables) == 1 and not found.settings:
            return Contents({table: _if_there(path, named[table]) for table in found.tables})
        if found.tables:
            return found
        is_wanted = self.expected and is_table_file(path) and self.expected not in places_in(self.case)
        return Contents({str(self.expected): None}) if is_wanted and not named else found

    def _recalled(self, name: str) -> list[str]:
        """The tables that files of this name have held, whatever date or number the name carries."""
        return [
            table
            for other in (self.case, *uploaded_cases(self.workspace))
            if isinstance(named := other.settings().get("files"), dict)
            for table, file in named.items()
            if table in SHAPES and _undated(str(file)) == _undated(name)
        ]


def _undated(name: str) -> str:
    """A name of nothing but digits stays as it is."""
    return re.sub(r"[\W\d_]", "", name.rpartition(".")[0]).casefold() or name


def _if_there(path: Path, sheet: str | None) -> str | None:
    return sheet if sheet in sheet_names(path) else None


def _take_settings(case: Revised, path: Path) -> None:
    """New settings that say nothing of the month's days, or of a table's file, leave those as they were."""
    before, aside, is_new = stated_in(case), ignored_files(case), SETTINGS not in case.names()
    dates = {key: value for key, value in case.settings().items() if key in ("start", "days")}
    case.put(path, SETTINGS)
    case.told.append(say("case_files.first_settings") if is_new else say("case_files.new_settings"))
    with suppress(InputError):  # the case's review says what is wrong with them
        given = stated_in(case)
        if not {"start", "days"} & given.stated:
            case.edit({(key,): value for key, value in dates.items()})
        named = {*given.files.values()}
        for table, address in before.files.items():
            is_free = table not in given.files and address not in named and not is_set_aside(case, address)
            if is_free and place_at(case, address).path.name in case.names():
                case.edit({("files", table): address})
        set_aside(case, *(one for one in aside if one not in named and place_at(case, one).path.name in case.names()))
        _take_unread(case)


def _take_unread(case: Revised) -> None:
    """Files that lost their place with settings that could not be read, or that new settings make known."""
    for name in (file.name for file in case.files() if file.name != SETTINGS):
        if not tables_in(case, name) and not is_set_aside(case, name):
            found = contents_of(case.folder / name, stated_in(case).spelling)
            if not found.tables.keys() & places_in(case).keys():
                name_sheets(case, case.folder / name, found)


def _take(case: Revised, arrival: Arrival, keeps: bool = False) -> None:
    path, tables = arrival.path, dict(arrival.contents.tables)
    if path.name == SETTINGS:
        raise InputError(say("case_files.not_a_table"))
    reported, last = _time_of(case, arrival), next(iter(places_in(case).get("fleet", ())), None)
    last_reported = _reported(case, last) if last and "fleet" in tables else None
    if reported and last and last_reported and reported < last_reported:
        case.told.append(say("case_files.older_export", file=path.name, time=reported, newest=last.path.name))
        del tables["fleet"]
        if not tables:
            _keep_as_earlier(case, path, reported)
            return
    replaced = {table: found[0] for table, found in places_in(case).items() if table in tables}
    is_whole = _make_way_for_whole(case, Arrival(path, Contents(tables, arrival.contents.settings)))
    is_kept = "fleet" in tables and last_reported != reported and retire_export(case)
    for table in tables:
        if keeps and table in replaced and replaced[table].path.name != path.name:
            _stop_reading(case, table)
        release(case, table)
    if reported and "fleet" in tables:
        drop_earlier(case, reported)
    name = _put(case, path, [place.path.name for places in places_in(case).values() for place in places])
    if not is_whole:
        name_sheets(case, case.folder / name, Contents(tables, arrival.contents.settings))
    if is_kept and last and reported:
        case.told.append(say("case_files.newer_export", file=name, time=reported, old=last.path.name))
        del tables["fleet"]
    _tell(case, name, {table: replaced.get(table) for table in tables}, is_export=reported is not None)


def _make_way_for_whole(case: Revised, arrival: Arrival) -> bool:
    """Whether this is a workbook that the reader will take whole. The one that it replaces whole is then removed."""
    contents = arrival.contents
    if "requests" not in contents.tables or sheets_of(arrival.path) != contents:
        return False
    for place in places_in(case).get("requests", [])[:1]:
        is_covered = {*tables_in(case, place.path.name)} <= {*contents.tables}
        if is_covered and (contents.settings or not sheets_of(place.path).settings):
            discard(case, place.path.name)
    spell_out(case, contents.tables)
    return not any(sheets_of(case.folder / file.name).tables for file in case.files())


def _tell(case: Revised, name: str, replaced: dict[str, TableFile | None], is_export: bool) -> None:
    by_old = defaultdict(list)
    for table, old in replaced.items():
        by_old[old and old.path.name].append(table_title("export" if table == "fleet" and is_export else table))
    for old_name, titles in by_old.items():
        what = "added" if old_name is None else "renewed" if old_name == name else "replaced"
        case.told.append(say(f"case_files.{what}", tables=titles, file=name, old=old_name))


def _store(case: Revised, path: Path) -> None:
    """Over a file of the same name, it stands for whatever that one did."""
    held = tables_in(case, path.name)
    case.put(path, path.name)
    if held:
        _tell(case, path.name, dict.fromkeys(held, TableFile(path)), is_export=False)
    elif is_set_aside(case, path.name):
        case.told.append(say("case_files.ignored", file=path.name))
    else:
        case.told.append(say("case_files.stored", file=path.name))


def free_name(name: str, taken: Sequence[str]) -> str:
    """Two kinds of file may both be called "report.xlsx". Some disks do not tell capitals from small letters."""
    others = (f"{Path(name).stem} ({number}){Path(name).suffix}" for number in range(2, len(taken) + 3))
    return next(free for free in (name, *others) if free.casefold() not in map(str.casefold, taken))


def _put(case: Revised, path: Path, taken: Sequence[str]) -> str:
    forget(case, name := free_name(path.name, taken))
    case.put(path, name)
    return name


def _stop_reading(case: Revised, table: str) -> None:
    spell_out(case, [table])
    addresses = [place.address for place in places_in(case).get(table, [])]
    case.edit({("files", table): None})
    set_aside(case, *addresses)


def say_what_it_holds(case: Revised, address: str, table: str | None) -> None:
    """A file or a sheet that is in the case already takes the place of the table's. With no table, it is not needed."""
    place = place_at(case, address)
    path = case.file(place.path.name)
    if table is None:
        set_aside(case, place.address)
        case.told.append(say("case_files.not_needed", file=place.label))
        return
    if table not in SHAPES or path.name == SETTINGS:
        raise InputError(say("case_files.not_a_table"))
    if not tables_in(case, path.name):
        arrived = case.take_out(path.name)
        forget(case, path.name)
        _take(case, Arrival(arrived, Contents({table: place.sheet})))
        return
    spell_out(case, [table, *tables_in(case, path.name)])
    old = next(iter(places_in(case).get(table, ())), None)
    if old and old.path != path:
        release(case, table)
    elif old and old.sheet:
        set_aside(case, old.address)
    forget(case, place.address)
    name_place(case, table, place)
    case.told.append(say("case_files.read_from", table=table_title(table), place=place.label))


def remove_file(case: Revised, name: str) -> None:
    if name == SETTINGS and case.settings():
        raise InputError(say("case_files.settings_stay"))
    if name in case.names() and sheets_of(case.folder / name).settings and len(case.files()) > 1:
        spell_out(case, ["requests"])  # so that the rules stay
    discard(case, name)
    case.told.append(say("case_files.removed", file=name))


def export_time(case: CaseFolder) -> datetime | None:
    """That of the export which is the case's fleet."""
    return next((_reported(case, place) for place in places_in(case).get("fleet", ())), None)


def retire_export(case: Revised) -> bool:
    """Moves the export among the earlier ones, unless its workbook holds more."""
    for place in places_in(case).get("fleet", [])[:1]:
        if tables_in(case, place.path.name) == ["fleet"] and (reported := _reported(case, place)):
            _keep_as_earlier(case, place.path, reported)
            forget(case, place.path.name)
            return True
    return False


def _keep_as_earlier(case: Revised, path: Path, reported: datetime) -> None:
    drop_earlier(case, reported)
    case.put(path, f"{EARLIER}/{reported:{_STAMP}}{path.name}")
    for file in case.earlier()[:-MOST_EARLIER]:
        case.remove(file.name)
        case.told.append(say("case_files.oldest_dropped", file=Path(file.name).name, most=MOST_EARLIER))


def drop_earlier(case: Revised, reported: datetime) -> None:
    for file in case.earlier():
        if file.name.startswith(f"{EARLIER}/{reported:{_STAMP}}"):
            case.remove(file.name)


def _time_of(case: CaseFolder, arrival: Arrival) -> datetime | None:
    tables = arrival.contents.tables
    return _reported(case, TableFile(arrival.path, tables["fleet"])) if "fleet" in tables else None


def _reported(case: CaseFolder, place: TableFile) -> datetime | None:
    given, about = stated_in(case), place.path.stat()
    near = given.settings.start if given.settings else date.today()
    known = _reading((about.st_ino, about.st_size, about.st_mtime_ns, place.address, repr(given.spelling.columns)))
    if not known:
        known.append(time_of_export(place, given.spelling, near))
    return known[0]


@lru_cache(4 * MOST_EARLIER)
def _reading(export: object) -> list[datetime | None]:
    """A place for an export's time, which takes a second to read. It follows the file from folder to folder."""
    return []

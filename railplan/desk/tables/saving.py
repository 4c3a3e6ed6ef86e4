"""Saves a table, once the reader has read a copy of the case with it and found no new fault."""

import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from railplan.desk.case_files import free_name, give_table
from railplan.desk.tables.sheet import Sheet, read_sheet
from railplan.desk.tables.table import BANDS, USUAL, CaseTable, Sent
from railplan.desk.tables.workbook import RowChanges, SheetWriter
from railplan.model.messages import say
from railplan.model.problems import REST, InputError, Problem
from railplan.reading.case import Review, review
from railplan.reading.recognise import sheet_names
from railplan.reading.table import EMPTY
from railplan.reading.words import fold
from railplan.record.desk.cases import Edits, Upload, UploadedCase, received
from railplan.record.files import staging

ASKED_FOR_NEXT = ("settings.no_overflow_cost",)  # the page says so, once the places for standing are saved


class Refused(InputError):
    """`fields` has the faults of each field, by its name in the form. `others` are of no one field."""

    def __init__(self, fields: Mapping[str, Sequence[Problem]], others: Sequence[Problem] = ()) -> None:
        self.fields, self.others = fields, others
        super().__init__([*(problem for problems in fields.values() for problem in problems), *others])


@dataclass(frozen=True)
class _NewFile:
    """`edits` to the settings go with it."""

    name: str
    content: bytes
    edits: Edits

    def give(self, case: UploadedCase, table: str, who: str, revision: str | None) -> None:
        give_table(case, table, Upload(self.name, io.BytesIO(self.content)), who, revision, self.edits)


def save_form(table: CaseTable, sent: Sent, who: str, revision: str) -> bool:
    """Whether anything has changed. A row's faults count against it if the form has their fields."""
    changes, names = table.changes(sent)
    if changes:
        save_rows(table, changes, who, revision, {row: (name, sent[name].keys()) for row, name in names.items()})
    return bool(changes)


def save_rows(
    table: CaseTable,
    changes: RowChanges,
    who: str,
    revision: str,
    forms: Mapping[int, tuple[str, Collection[str]]] | None = None,
) -> None:
    """`forms` has the name and the keys of each written row, by its new number."""
    sheet, forms = table.sheet, forms or {}
    writer = SheetWriter(sheet, table.lang, alone=_is_shared(table))
    writer.apply(changes)
    is_emptied = len(changes.deleted) == sheet.rows.height and not changes.added
    if is_emptied and table.name != "requests" and len(writer.book.sheetnames) == 1 and not _is_needed(table):
        give_table(table.case, table.name, None, who, revision, _with_its_sheets(table, "", ()))
        return
    file = _named(table, writer)
    found, after = _tried(table, file, revision, forms), _read_back(table, file, writer.page.title)
    own = [problem for problem in found.errors if problem.file == _file_of(found, table.name)]
    fields, others = dict[str, list[Problem]](), list[Problem]()
    keys = {header: key for key, header in after.source.headers.items()}
    for problem in (problem for problem in own if problem.row in forms and problem.code != REST):
        name, sent = forms[problem.row or 0]
        key = keys.get(problem.column or "") or (next(iter(sent)) if table.name in BANDS else None)
        if key in sent:
            fields.setdefault(f"{name}.{key}", []).append(problem)
        elif len(sent) > 1:
            others.append(problem)
    for row, key, cause in (*_unwritten(table, changes, after), *_misspelt(table, changes)):
        fields.setdefault(f"{forms[row][0]}.{key}" if row in forms else "", [Problem(cause)])
    if not (fields or others):
        others = _new_faults(table, found) or _other_meanings(sheet, after, changes)
    if fields or others:
        raise Refused(fields, others)
    file.give(table.case, table.name, who, revision)


def save_upload(table: CaseTable, upload: Upload, who: str, revision: str, with_faults: bool) -> None:
    """A file `with_faults` in its rows is kept, for them to be mended in the form."""
    with received(table.case, [upload]) as (path,):
        file = _NewFile(path.name, path.read_bytes(), _with_its_sheets(table, path.name, sheet_names(path)))
    found = _tried(table, file, revision)
    read, faults = found.tables.get(table.name), _new_faults(table, found)
    if read is None:
        raise InputError([error for error in found.errors if error not in table.account.errors] or found.errors)
    if faults and (read.source.missing or not with_faults):
        advice = [] if read.source.missing else [Problem(say("desk_tables.may_keep"))]
        raise InputError([*faults, *advice])
    file.give(table.case, table.name, who, revision)


def for_excel(table: CaseTable) -> tuple[str, bytes]:
    """The sheet with a column for each usual field, and headers in the reader's language, where that changes nothing.

    Failing that, the user's own file.
    """
    sheet = table.sheet
    for is_adapted in (True, False):
        writer = SheetWriter(sheet, table.lang, alone=_is_shared(table))
        if is_adapted and not sheet.of_plan:
            _adapt(table, writer)
        file = _NewFile(f"{_stem(table, is_adapted and not sheet.of_plan)}.xlsx", writer.content(), {})
        after = _read_back(table, file, writer.page.title)
        is_placed = all(after.has(key) for key in sheet.header.places) and after.unread.keys() == sheet.unread.keys()
        if sheet.path is None or (is_placed and not _other_meanings(sheet, after, RowChanges())):
            return file.name, file.content
    assert sheet.path is not None
    return sheet.path.name, sheet.path.read_bytes()


def _adapt(table: CaseTable, writer: SheetWriter) -> None:
    """A header stays where it says a unit, is one of a pair, or has been chosen in the settings."""
    sheet, chosen = table.sheet, table.spelling.columns.get(table.name, {})
    for key, header in sheet.source.headers.items():
        is_foreign = header == key or header.isascii() == (table.lang == "ru")
        is_plain = sheet.column(key).kind != "money" or fold(header) in map(fold, (key, *sheet.column(key).headers))
        if is_foreign and is_plain and key not in {*chosen, *sheet.header.facets} and not table.unit(key):
            writer.rename(key)
    for field in table.fields():
        if field.usual and not sheet.has(field.key) and not table.unit(field.key):
            writer.add_column(field.key)


def _is_shared(table: CaseTable) -> bool:
    own = table.place and table.place.path
    return any(name != table.name and place.path == own for name, place in table.places.items())


def _is_needed(table: CaseTable) -> bool:
    return table.name == "stations" and "routes" in table.places


def _stem(table: CaseTable, anew: bool = False) -> str:
    """A sheet of a workbook that holds other tables moves to a file of its own. A loading plan's name may date it."""
    if anew or table.place is None or (_is_shared(table) and not table.sheet.of_plan):
        return table.sheet.spec.label(table.lang).replace("_", " ")
    return replace(table.place, sheet=None).name


def _named(table: CaseTable, writer: SheetWriter) -> _NewFile:
    own = None if _is_shared(table) else table.sheet.path
    name = free_name(f"{_stem(table)}.xlsx", [one for one in table.case.names() if own is None or one != own.name])
    return _NewFile(name, writer.content(), _with_its_sheets(table, name, writer.book.sheetnames))


def _with_its_sheets(table: CaseTable, name: str, sheets: Sequence[str]) -> Edits:
    """What the settings say of the old file's sheets holds for the new one's."""
    place, ignored = table.place, table.spelling.ignored.get("files", ())
    if place is None:
        return {}
    if table.name not in table.places:  # the requests' workbook still has the old rates
        return {("ignore", "files"): [*ignored, place.address]}
    if len(sheets) < 2 or _is_shared(table):
        return {}
    edits: dict[tuple[str, ...], Any] = (
        {("files", table.name): f"{name}#{place.sheet}"} if place.sheet in sheets else {}
    )
    renamed = [text.replace(f"{place.path.name}#", f"{name}#") for text in ignored]
    return edits | ({("ignore", "files"): renamed} if renamed else {})


def _tried(table: CaseTable, file: _NewFile, revision: str, first: Collection[int] = ()) -> Review:
    """The case as it would be. Only so many rows of one fault are named, so those that matter are read `first`."""
    with staging(table.case.folder.parent) as work:
        trial = UploadedCase(work, table.case.name)
        table.case.copy_to(trial.folder, revision)
        file.give(trial, table.name, "", None)
        snapshot = table.snapshot_of(trial)
        if first and table.name in snapshot.sources:
            rows = snapshot.rows(table.name).sort(~pl.col("row").is_in(list(first)), maintain_order=True)
            snapshot.add(table.name, snapshot.sources[table.name], rows)
        return review(snapshot)


def _read_back(table: CaseTable, file: _NewFile, title: str) -> Sheet:
    with received(table.case, [Upload(file.name, io.BytesIO(file.content))]) as (path,):
        return read_sheet(path, title, table.sheet.spec, table.spelling, table.start)


def _file_of(found: Review, name: str) -> str | None:
    return found.tables[name].file if name in found.tables else None


def _new_faults(table: CaseTable, found: Review) -> list[Problem]:
    """Those of a kind of which the table now has more. A case that was sound must stay so in its other tables too."""
    before, read = table.account.errors, table.read
    if not before:
        # Where requests name several volumes, those could otherwise not be added one by one.
        later = (*ASKED_FOR_NEXT, "volumes.unknown") if table.name == "volumes" else ASKED_FOR_NEXT
        return [problem for problem in found.errors if not set(problem.kind) & set(later)]
    own = [problem for problem in found.errors if problem.file == _file_of(found, table.name)]
    if read and read.missing and not found.tables[table.name].source.missing:
        return []  # the missing column hid the faults of its rows
    more = _counts(own) - _counts(problem for problem in before if read and problem.file == read.file)
    return [problem for problem in own if problem.kind in more]


def _counts(problems: Iterable[Problem]) -> Counter[tuple[str, ...]]:
    return sum((Counter({problem.kind: problem.count}) for problem in problems), Counter())


def _unwritten(table: CaseTable, changes: RowChanges, after: Sheet) -> Iterable[tuple[int, str, str]]:
    """A sheet may say "as above" by a blank, and may have totals and remarks. A form means neither."""
    new = changes.new_rows(table.sheet)
    for row, cells in changes.written(table.sheet).items():
        is_lost = after.row(row) is None
        columns = map(after.source.spec.__getitem__, after.header.places)
        needed = [column.name for column in columns if column.fill_down or (is_lost and not column.may_be_empty)]
        blank = [key for key in needed if cells.get(key) is None and (key in cells or row in new)]
        yield from ((row, key, EMPTY) for key in blank)
        if is_lost and not blank:
            yield row, next(iter(cells), USUAL[table.name][0]), say("desk_tables.not_a_row")


def _other_meanings(before: Sheet, after: Sheet, changes: RowChanges) -> list[Problem]:
    """The first row that nobody changed and that would now be read otherwise."""
    keys = list(before.header.places)
    if not all(map(after.has, keys)):
        return [Problem(say("desk_tables.other_meaning"), before.grid.file)]
    touched = changes.written(before)
    kept = before.typed.filter(~pl.col("row").is_in([*changes.changed, *changes.deleted]))
    old, new = kept.select(keys), after.typed.filter(~pl.col("row").is_in(list(touched))).select(keys)
    rounded = pl.selectors.float().round_sig_figs(13)  # a spreadsheet keeps 15 digits
    if old.with_columns(rounded).equals(new.with_columns(rounded)):
        return []
    rows = zip(kept["row"], old.iter_rows(), new.iter_rows(), strict=False)
    row = next((row for row, was, now in rows if was != now), None)
    return [Problem(say("desk_tables.other_meaning"), before.grid.file, row)]


def _misspelt(table: CaseTable, changes: RowChanges) -> Iterable[tuple[int, str, str]]:
    """Where the reader takes an unknown name for a new station, a slip would become one. A code says that it is new."""
    directory, is_list = table.speller.directory, table.name == "stations"
    for row, cells in changes.written(table.sheet).items():
        for key in (key for key in cells if key in table.spec.schema):
            typed = str(cells[key] or "")
            names = directory.listed(typed) if table.spec[key].lists and table.spec[key].names == "station" else [typed]
            text = next((name for name in names if not directory.candidates(name)), "")
            is_named = (key == "station" and not cells.get("name")) if is_list else table.spec[key].names == "station"
            is_unknown = is_named and text and not re.search(r"\d{5}", text)
            if is_unknown and (is_list or directory.suggestions(text)):
                yield row, key, say("desk_tables.new_station", cause=directory.cause(text))

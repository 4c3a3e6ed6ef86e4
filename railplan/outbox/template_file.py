"""The template as a workbook that a person changes in Excel: the columns on one sheet, the consignees on another."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from railplan.model.case import Case
from railplan.model.messages import LANGUAGES, say, words
from railplan.model.problems import InputError, Problem, first_problems
from railplan.model.tables import limits
from railplan.outbox.clients import client_key
from railplan.outbox.template import (
    CONDITIONS,
    CONSIGNEES,
    FIELDS,
    IN_BRACES,
    PURPOSES,
    Template,
    field_title,
    store_template,
    stored_template,
)
from railplan.reading.directory import Directory, name_and_code, names_and_codes
from railplan.reading.formats import workbook
from railplan.reading.formats.files import WORKBOOKS, first_bytes, format_of, label, refuse
from railplan.reading.formats.grid import CellGrid, column_letters
from railplan.reading.formats.text import read_text
from railplan.reading.words import did_you_mean, either, fold, nearest, quoted
from railplan.record.desk.folder import desk_lock
from railplan.report.sheets import Sheet, table_sheets, workbook_bytes

MOST_BYTES, MOST_ROWS, MOST_COLUMNS = 5 * limits.MEGABYTE, 5_000, 200

Rows = list[tuple[int, dict[str, str]]]  # the filled rows by their numbers, each with its cells by their letters
Consignee = dict[str, str | None]


def template_workbook(template: Template, case: Case | None, lang: str) -> bytes:
    """The consignees have a row to fill in for each depot, wash and station of return that they lack."""
    columns, own_lang = template.layout(lang)
    texts = [IN_BRACES.sub(lambda found: _in_braces(found[1], own_lang), text) for _, text in columns]
    listed = pl.DataFrame(template.consignees, CONSIGNEES)
    if case:
        wanted = _places_with_no_client(case).join(listed, ["purpose", "station"], "anti")
        listed = pl.concat([listed, wanted], how="diagonal")
        listed = listed.with_columns(pl.col("station").replace(names_and_codes(case.stations)))
    purposes = {name: words(f"outbox.purpose_{name}", lang) for name in PURPOSES}
    listed = listed.with_columns(pl.col("purpose").replace(purposes))
    guide = [_in_braces(name, own_lang) for name in FIELDS], [words(f"waybill_fields.about_{n}", lang) for n in FIELDS]

    def sheet(key: str, table: pl.DataFrame, headers: list[str]) -> Sheet:
        titles = dict(zip(table.columns, headers, strict=True))
        return next(table_sheets(words(f"outbox.sheet_{key}", lang), table, lang, headers=titles))

    layout = sheet("waybills", pl.DataFrame([texts], orient="row"), [title for title, _ in columns])
    consignees = sheet("consignees", listed, [field_title(name, lang) for name in listed.columns])
    fields = pl.DataFrame(guide, ["field", "verdict"], orient="col")  # the second wraps, as a sentence does
    fields = fields.vstack(pl.DataFrame({"field": [""], "verdict": [words("outbox.how", lang)]}))
    names = f"='{_guide(lang)}'!$A$2:$A${len(FIELDS) + 1}"
    return workbook_bytes(
        [
            _with_choices(layout, f"A2:{column_letters(MOST_COLUMNS - 1)}2", names),
            _with_choices(consignees, f"A2:A{MOST_ROWS}", list(purposes.values())),
            sheet("fields", fields, [words(f"outbox.head_{name}", lang) for name in ("field", "meaning")]),
        ]
    )


def _in_braces(name: str, lang: str) -> str:
    return f"{{{field_title(name, lang)}}}"


def _guide(lang: str) -> str:
    return words("outbox.sheet_fields", lang)


def _with_choices(sheet: Sheet, cells: str, source: str | list[str]) -> Sheet:
    """A list to pick from, in cells that take any other text too. New columns are text, so codes keep their zeros."""

    def lay_out(book: Workbook, page: Worksheet) -> None:
        page.set_column(0, MOST_COLUMNS - 1, 24, book.add_format({"num_format": "@"}))
        sheet.lay_out(book, page)
        page.data_validation(cells, {"validate": "list", "source": source, "show_error": False})

    return replace(sheet, lay_out=lay_out)


def _places_with_no_client(case: Case) -> pl.DataFrame:
    returns = case.fleet.select(purpose=pl.lit("return"), station="return_station").drop_nulls()
    return pl.concat([case.services.select(purpose="kind", station="station"), returns]).unique().sort(pl.all())


def set_template(workspace: Path, path: Path, case: Case | None) -> list[Problem]:
    """Stores what the file has of the two sheets, or nothing if either has a fault. Gives the warnings.

    Stations and clients are looked up in `case`, which is that of the plan in force.
    """
    reader, found = _Reader(case), dict[str, object]()
    for grid in _grids(path):
        if grid.cells.height > MOST_ROWS or grid.cells.width > MOST_COLUMNS:
            refuse(grid.file, say("outbox.too_large", rows=MOST_ROWS, columns=MOST_COLUMNS))
        if rows := _filled_rows(grid):
            part = reader.sheet(grid.file, rows)
            if part.keys() & found.keys():
                reader.errors.append(Problem(say("outbox.second_sheet"), grid.file))
            found |= part
    if not (found or reader.errors):
        refuse(label(path), say("formats.empty_file"))
    if reader.errors:
        raise InputError(first_problems(reader.errors, limits.ROWS_NAMED))
    with desk_lock(workspace):
        kept = Template()
        with suppress(InputError):  # a damaged one is replaced
            kept = stored_template(workspace)
        store_template(workspace, replace(kept, **found))  # type: ignore[arg-type]
    return reader.warnings


def _grids(path: Path) -> Iterator[CellGrid]:
    first_bytes(path, MOST_BYTES)
    if (kind := format_of(path)) == "text":
        yield read_text(path)
    elif kind in WORKBOOKS:
        book = workbook.Workbook(path)
        yield from (book.grid(name) for name in book.sheets if name not in {*map(_guide, LANGUAGES), *book.hidden})
    else:
        refuse(label(path), say("outbox.not_a_sheet"))


def _filled_rows(grid: CellGrid) -> Rows:
    rows = (
        {column_letters(int(place)): text for place, text in row.items() if text}
        for row in grid.cells.iter_rows(named=True)
    )
    return [(number, row) for number, row in enumerate(rows, start=1) if row]


def _meanings(code: str, names: tuple[str, ...] | list[str]) -> dict[str, str]:
    """Each name by its folded words, in either language."""
    titles = {fold(words(f"{code}{name}", lang)): name for name in names for lang in LANGUAGES}
    return {fold(name): name for name in names} | titles


class _Reader:
    def __init__(self, case: Case | None) -> None:
        self.case, self.directory = case, Directory(case.stations if case else None)
        self.errors, self.warnings = list[Problem](), list[Problem]()
        self.fields, self.heads = (_meanings("waybill_fields.", names) for names in (FIELDS, CONSIGNEES.names()))
        self.purposes = _meanings("outbox.purpose_", PURPOSES)
        self.purposes |= {key.removeprefix("for").removeprefix("под"): name for key, name in self.purposes.items()}
        self.clients = {client_key(name): name for name in case.requests["client"].drop_nulls()} if case else {}

    def sheet(self, file: str, rows: Rows) -> dict[str, object]:
        """The fields of a `Template` that it gives."""
        self.file = file
        for number, row in rows:
            for letter in (letter for letter, text in row.items() if len(text) > limits.CELL_CHARACTERS):
                refuse(file, say("outbox.long_cell", cell=f"{letter}{number}", limit=limits.CELL_CHARACTERS))
        if any(IN_BRACES.search(text) for _, row in rows[1:] for text in row.values()):
            return self._layout(rows)
        heads = [self.heads.get(fold(text)) for text in rows[0][1].values()]
        if "consignee" in heads and heads.count(None) <= len(heads) / 2:
            return {"consignees": self._consignees(rows)}
        self._fault(say("outbox.unknown_sheet"))
        return {}

    def _fault(self, cause: str, row: int | None = None, column: str | None = None) -> None:
        self.errors.append(Problem(cause, self.file, row, column))

    def _layout(self, rows: Rows) -> dict[str, object]:
        if len(rows) > 2:
            self._fault(say("outbox.two_rows"), rows[2][0])
            return {}
        (top, headers), (number, cells) = rows
        for letter in cells.keys() - headers.keys():
            self._fault(say("outbox.no_header"), top, letter)
        faults = len(self.errors)
        columns = [(title, self._cell(cells.get(letter, ""), number, title)) for letter, title in headers.items()]
        used = {name for _, text in columns for name in IN_BRACES.findall(text)}
        typed = "".join(name for text in cells.values() for name in IN_BRACES.findall(text))
        lang = "en" if typed.isascii() else "ru"
        is_read = len(self.errors) == faults  # a misspelt field may be the one that is lacking
        for needed in (("wagon_number", "wagon_numbers", "wagons"), ("destination", "destination_name")):
            if used.isdisjoint(needed) and is_read:
                self._fault(say("outbox.lacks_field", fields=either([_in_braces(n, lang) for n in needed])), number)
        return {"columns": columns, "lang": lang}

    def _cell(self, text: str, row: int, header: str) -> str:
        """With its fields by their own names."""
        fault, lang = partial(self._fault, row=row, column=header), "en" if text.isascii() else "ru"
        if {"{", "}"} & set(IN_BRACES.sub("", text)):
            fault(say("outbox.odd_brace", text=quoted(text)))
        elif not IN_BRACES.search(text) and (name := self.fields.get(fold(text))):
            fault(say("outbox.no_braces", text=quoted(text), field=_in_braces(name, lang)))
        for typed in IN_BRACES.findall(text):
            if fold(typed) not in self.fields:
                like = dict.fromkeys(_in_braces(self.fields[key], lang) for key in nearest(fold(typed), self.fields, 2))
                fault(say("outbox.no_field", text=quoted(typed), hint=did_you_mean(list(like))))
        return IN_BRACES.sub(lambda found: f"{{{self.fields.get(fold(found[1]), '')}}}", text)

    def _consignees(self, rows: Rows) -> list[Consignee]:
        (top, headers), *rows = rows
        letters: dict[str, str] = {}
        for letter in sorted({letter for _, row in rows for letter in row} | headers.keys()):
            name = self.heads.get(fold(title := headers.get(letter, "")))
            if name is None or name in letters:
                known = [say(f"waybill_fields.{name}") for name in CONSIGNEES]
                self._fault(say("outbox.no_column", titles=known), top, title or letter)
            else:
                letters[name] = letter
        listed: dict[tuple[str | None, ...], tuple[int, Consignee]] = {}
        for number, cells in rows:
            row: Consignee = {name: cells.get(letters.get(name, "")) for name in CONSIGNEES}
            faults = len(self.errors)
            for name in (name for name in CONDITIONS if row[name]):
                row[name] = self._condition(name, str(row[name]), number, headers[letters[name]])
            key = tuple(text and client_key(text) for text in map(row.get, CONDITIONS))
            if row["consignee"] is None:
                if row["consignee_code"] or row["consignee_address"]:
                    self._fault(say("outbox.no_name"), number, headers[letters["consignee"]])
            elif len(self.errors) == faults and listed.setdefault(key, (number, row))[0] != number:
                self._fault(say("outbox.same_as_row", row=listed[key][0]), number)
        return [row for _, row in listed.values()]

    def _condition(self, name: str, text: str, row: int, header: str) -> str | None:
        """A station or a client that the plan lacks may come in a later month, and so is only a warning."""
        fault = partial(self._fault, row=row, column=header)

        def warn(cause: str) -> None:
            self.warnings += [Problem(cause, self.file, row, header)] if self.case else []

        if name == "purpose":
            if fold(text) not in self.purposes:
                fault(
                    say("outbox.no_purpose", text=quoted(text), choices=[say(f"outbox.purpose_{p}") for p in PURPOSES])
                )
            return self.purposes.get(fold(text))
        if name == "station":
            if len(codes := self.directory.candidates(text)) == 1:
                return min(codes)
            if not codes and text.isdecimal() and len(text) == 6:
                warn(say("outbox.station_not_in_plan", text=quoted(text)))
                return text
            near = nearest(text, filter(None, self.directory.names.values()))
            like = [name_and_code(one) for one in self.directory.names.items() if one[0] in codes or one[1] in near]
            fault(say("outbox.no_station", text=quoted(text), hint=did_you_mean(like)))
        elif name == "client" and client_key(text) not in self.clients:
            like = [quoted(self.clients[key]) for key in nearest(client_key(text), self.clients)]
            warn(say("outbox.client_not_in_plan", text=quoted(text), hint=did_you_mean(like)))
        elif name == "pool" and self.case and client_key(text) not in map(client_key, self._pools()):
            warn(say("outbox.pool_not_in_plan", text=quoted(text)))
        return text

    def _pools(self) -> list[str]:
        return self.case.fleet["pool"].drop_nulls().unique().to_list() if self.case else []

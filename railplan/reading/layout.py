"""Cuts a table's rows out of a grid, leaving behind titles, totals, remarks, repeated headers and struck-out rows."""

import re
from collections import defaultdict
from dataclasses import replace

import polars as pl

from railplan.model.messages import Message, say
from railplan.model.problems import REST, Problem
from railplan.model.tables import limits
from railplan.model.tables.spec import Spelling
from railplan.reading.formats.grid import CellGrid
from railplan.reading.headers import Header
from railplan.reading.money import notes_in_rows, read_remarks
from railplan.reading.source import Source, source_of
from railplan.reading.units import is_on_all_rates, is_units, wrong_unit
from railplan.reading.unread_columns import is_ignored, note_columns
from railplan.reading.words import listing, pattern, quoted


def cut_table(grid: CellGrid, header: Header, spelling: Spelling) -> tuple[Source, pl.DataFrame]:
    """The source, and its data rows as text: `row` and the columns found."""
    title, units, first = surroundings(grid, header)
    header = by_units(header, units, spelling)
    source = source_of(header, grid.file)
    source.dialect, source.epoch_1904, source.title = grid.dialect, grid.epoch_1904, title
    source.units = {name: units[at[0]] for name, at in header.places.items()}
    source.notes.insert(0, say("reading.header_row", how=grid.how, row=header.index + 1))
    source.notes += [say("reading.part_of_header", row=row + 1) for row in range(header.index + 1, first)]
    places = {name: grid.cells.columns[at[0]] for name, at in header.places.items()}
    body = _data_rows(grid.cells.with_row_index("row", 1).slice(first), grid, header, places, source)
    body = _without_struck(body, grid, header, source) if grid.dialect == "sheet" else body
    source.errors += _overflows(body, grid, header)
    (source.warnings if header.spec.wide else source.errors).extend(_twins(body, grid, header))
    source.errors += _shared(body, grid, places, source)
    source.errors += _wrong_units(source, spelling) + notes_in_rows(
        _with_vat_said(body, grid, header), places, source, spelling
    )
    note_columns(source, header, _filled(body, grid, header), header.index + 1, spelling)
    source.warnings += _telling_notes(body, grid, header, spelling)
    return source, body.select("row", **{name: pl.col(place) for name, place in places.items()})


def _with_vat_said(body: pl.DataFrame, grid: CellGrid, header: Header) -> pl.DataFrame:
    """Under the header «НДС», a cell «включён» says what a note «с НДС» does."""
    names = [
        name for name, text in zip(grid.cells.columns, header.texts, strict=True) if text.lower() in ("ндс", "vat")
    ]
    return body.with_columns(pl.col(names).str.replace(pattern("included"), "incl. VAT"))


def _data_rows(
    body: pl.DataFrame, grid: CellGrid, header: Header, places: dict[str, str], source: Source
) -> pl.DataFrame:
    body = body.filter(pl.any_horizontal(pl.col(grid.cells.columns[k]).is_not_null() for k in header.used))
    body = _skip(body, _repeats_header(grid, header, places), say("reading.repeated_headers"), source)
    whole = {places[name]: header.cells(name, lambda k: pl.col(grid.cells.columns[k])) for name in header.facets}
    body = _skip_totals(body.with_columns(**whole), places, source)
    filled = _fill_down(body, places, source)
    remarks = _remarks(body.drop(_merged_away(grid, header)), places, source)
    body = filled.filter(~pl.col("row").is_in(list(remarks)))
    source.errors += read_remarks(remarks, body["row"], source)
    return body


def _merged_away(grid: CellGrid, header: Header) -> list[str]:
    cells = [k for name, facets in header.facets.items() for k in facets.values() if k != header.places[name][0]]
    return [grid.cells.columns[k] for k in cells]


def surroundings(grid: CellGrid, header: Header) -> tuple[str, list[str], int]:
    """The title, the units over and under each header, and the index of the first data row."""
    rows = grid.cells.head(header.index + 3).rows()
    above, first = rows[: header.index], header.index + 1
    around = [row for row in above[-1:] if sum(map(bool, row)) > 2]
    lines = [" ".join(filter(None, row)) for row in above[: len(above) - len(around)]]
    title = "\n".join([*lines, *(cell for row in around for cell in row if cell and is_on_all_rates(cell))])
    for row in rows[first:]:
        if not (_is_units_row(row, header) or _numbers_columns(row, header)):
            break
        around.append(row)
        first += 1
    return title, [" ".join(row[k] or "" for row in around) for k in range(grid.cells.width)], first


def by_units(header: Header, units: list[str], spelling: Spelling) -> Header:
    """A rate with "руб/т" under its header is the rate per tonne."""
    spec, places = header.spec, dict(header.places)
    for column in (column for column in spec.columns if column.name not in header.places):
        for name in {*column.stands_for} & places.keys() - spelling.columns.get(spec.name, {}).keys():
            unit = units[places[name][0]]
            if unit and is_units(unit) and wrong_unit(spec, name, unit) and not wrong_unit(spec, column.name, unit):
                places[column.name] = places.pop(name)
    return replace(header, places=places)


def _is_units_row(row: tuple[str | None, ...], header: Header) -> bool:
    cells = [(header.spec[name], row[at[0]], header.texts[at[0]]) for name, at in header.places.items()]
    measures = [cell for column, cell, _ in cells if cell and column.kind in ("whole", "number", "money")]
    if all(re.fullmatch(r"\W*\d[\W\d]*", cell) for cell in measures):
        return False
    filled = [(cell, text) for _, cell, text in cells if cell]
    plain = all(cell == text or is_units(cell) or re.fullmatch(r"[(\[].*[)\]]", cell) for cell, text in filled)
    # Under a header merged over two rows, other columns have headers of their own, such as "code" and "name".
    return plain or set(measures) <= set(header.texts)


def _numbers_columns(row: tuple[str | None, ...], header: Header) -> bool:
    """Russian forms number their columns under the header. In routes, 1 2 3 4 5 could be data."""
    cells = [cell for cell in row if cell]
    is_form = header.spec.name != "routes" and not "".join(header.texts).isascii()
    return is_form and len(cells) >= 4 and cells == [str(k + 1) for k in range(len(cells))]


def _skip(body: pl.DataFrame, which: pl.Expr, what: Message, source: Source) -> pl.DataFrame:
    rows = body.select(pl.col("row").filter(which))["row"].to_list()
    if not rows:
        return body
    source.notes.append(say("reading.skipped", what=what, rows=listing(rows)))
    return body.filter(~pl.col("row").is_in(rows))


def _repeats_header(grid: CellGrid, header: Header, places: dict[str, str]) -> pl.Expr:
    texts = grid.cells.row(header.index, named=True)
    same = [pl.col(place) == texts[place] for place in places.values() if texts[place]]
    return pl.all_horizontal(same) if same else pl.lit(False)


def _skip_totals(body: pl.DataFrame, places: dict[str, str], source: Source) -> pl.DataFrame:
    """A total begins with its word and lacks something that identifies a row: a client may well be called Total."""
    columns = [source.spec[name] for name in places]
    needed = [column for column in columns if column.required]
    keys = [c for c in needed if c.kind in ("text", "code", "date") and not c.fill_down]
    total = pattern("total")
    lacking = [pl.col(places[c.name]).str.contains(total).fill_null(True) for c in keys or columns]
    lacking += [pl.col(places[c.name]).str.contains(total) for c in columns if c.fill_down]
    first_word = pl.coalesce(pl.exclude("row").str.extract(r"^(.*\p{L}.*)"))
    # A client or an origin may be merged over its rows and their subtotal.
    in_key = pl.any_horizontal(pl.col(places[c.name]).str.contains(total) for c in needed) if needed else pl.lit(False)
    has_gap = pl.any_horizontal(False, *(pl.col(places[c.name]).is_null() for c in needed if not c.fill_down))
    rows = body.filter(pl.any_horizontal(lacking)).filter(first_word.str.contains(total) | (in_key & has_gap))["row"]
    return _skip(body, pl.col("row").is_in(rows.to_list()), say("reading.totals"), source)


def _fill_down(body: pl.DataFrame, places: dict[str, str], source: Source) -> pl.DataFrame:
    for name, place in places.items():
        if not source.spec[name].fill_down:
            continue
        body = body.with_columns(pl.when(~pl.col(place).str.contains(pattern("ditto"))).then(place))
        if blank := body[place].null_count():
            source.notes.append(say("reading.filled_down", column=name, count=blank))
            body = body.with_columns(pl.col(place).forward_fill())
    return body


def _remarks(body: pl.DataFrame, places: dict[str, str], source: Source) -> dict[int, str]:
    """Rows with a few words and nothing else: section names, signatures, the title of a second export."""
    if sum(column.required for column in source.spec.columns if column.name in places) < 2:
        return {}
    lone = body.filter(pl.sum_horizontal(pl.exclude("row").is_not_null()) == 1)
    lone = lone.select("row", text=pl.coalesce(pl.exclude("row")))
    words = lone.filter(pl.col("text").str.contains(r"\p{L}.*[ :]|^\D+$|^\d\d\.\d\d\.\d{4} \d"))
    for row, text in words.head(limits.ROWS_NAMED).iter_rows():
        source.warnings.append(Problem(say("reading.remark", text=quoted(text)), source.file, row))
    return dict(words.iter_rows())


def _problems(rows: pl.DataFrame, cause: str, file: str, column: str | None = None) -> list[Problem]:
    return [Problem(cause, file, row, column) for row in rows["row"].head(limits.ROWS_NAMED)]


def _wrong_units(source: Source, spelling: Spelling) -> list[Problem]:
    """As with a header, the user's own choice of a column stands."""
    chosen = spelling.columns.get(source.spec.name, {})
    return [
        Problem(why, source.file, column=source.headers[name])
        for name, units in source.units.items()
        if units and name not in chosen and is_units(units) and (why := wrong_unit(source.spec, name, units))
    ]


def _overflows(body: pl.DataFrame, grid: CellGrid, header: Header) -> list[Problem]:
    beyond = [] if grid.widths is None else grid.cells.columns[grid.widths[header.index] :]
    if not beyond:
        return []
    cause = say("reading.too_many_cells")
    return _problems(body.filter(pl.any_horizontal(pl.col(beyond).is_not_null())), cause, grid.file)


def _twins(body: pl.DataFrame, grid: CellGrid, header: Header) -> list[Problem]:
    """Two columns that name the same thing must agree. An export is read by the first."""
    problems = []
    for name, (first, *others) in header.places.items():
        for other in () if name in header.facets else others:
            kept, twin = pl.col(grid.cells.columns[first]), pl.col(grid.cells.columns[other])
            texts = quoted(header.texts[first]), quoted(header.texts[other])
            cause = say("headers.twins", first=texts[0], second=texts[1], column=name)
            problems += _problems(body.filter(twin.is_not_null() & twin.ne_missing(kept)).head(1), cause, grid.file)
    return problems


def _shared(body: pl.DataFrame, grid: CellGrid, places: dict[str, str], source: Source) -> list[Problem]:
    """A count merged over several rows may be theirs together or each one's."""
    problems = []
    for name, place in places.items():
        if source.spec[name].kind == "whole" and place in grid.merged:
            rows = body.filter(pl.col("row").is_in(grid.merged[place]) & pl.col(place).is_not_null())
            cause = say("reading.merged_count")
            problems += _problems(rows, cause, source.file, source.headers[name])
    return problems


def _filled(body: pl.DataFrame, grid: CellGrid, header: Header) -> list[int]:
    """The columns with something in them. One with no header that only numbers the rows has nothing."""
    width = grid.cells.width if grid.widths is None else grid.widths[header.index]
    columns = {k: body[name].drop_nulls() for k, name in enumerate(grid.cells.columns[:width])}
    return [k for k, cells in columns.items() if len(cells) and (header.texts[k] or not _numbers_rows(cells))]


def _numbers_rows(cells: pl.Series) -> bool:
    numbers = cells.cast(pl.Float64, strict=False)
    return numbers[0] in (0, 1) and not numbers.has_nulls() and (numbers.diff().drop_nulls() == 1).all()


def _telling_notes(body: pl.DataFrame, grid: CellGrid, header: Header, spelling: Spelling) -> list[Problem]:
    """A column of notes is harmless until one of them cancels its row, or narrows what the row says."""
    spec, used = header.spec, header.used
    telling = f"(?:{pattern('narrowing')})|(?:{pattern('cancelling')})"
    return [
        Problem(say("reading.telling_note", text=quoted(text)), grid.file, row, title)
        for k, (name, title) in enumerate(zip(grid.cells.columns, header.texts, strict=True))
        if k not in used and not spec.wide and re.search(pattern("remarks"), title)
        if not is_ignored(title, spec.name, spelling)
        for row, text in body.filter(pl.col(name).str.contains(telling)).select("row", name).iter_rows()
    ]


def _without_struck(body: pl.DataFrame, grid: CellGrid, header: Header, source: Source) -> pl.DataFrame:
    """A hidden row is read like any other. `body` has the table's rows, with `row` and the grid's columns."""
    marks, rows = grid.marks, set(body["row"])
    if marks.is_unknown:
        source.warnings.append(Problem(say("reading.marks_unknown"), source.file))
    read = {grid.cells.columns[k]: header.texts[k] for k in sorted(header.used)}
    struck: dict[int, dict[str, bool]] = defaultdict(dict)
    for (column, row), is_whole in marks.struck.items():
        if column in read and row in rows:
            struck[row][column] = is_whole
    gone = _struck_rows(struck, grid, header)
    source.warnings += _named([Problem(say("reading.struck_row"), source.file, row) for row in gone])
    cause = say("reading.struck_cell_read" if header.spec.wide else "reading.struck_cell")
    doubtful = [Problem(cause, source.file, row, read[min(struck[row])]) for row in sorted(struck.keys() - set(gone))]
    (source.warnings if header.spec.wide else source.errors).extend(_named(doubtful))
    if hidden := sorted(marks.hidden_rows & rows - set(gone)):
        source.warnings.append(
            Problem(say("reading.hidden_rows", count=len(hidden), rows=listing(hidden)), source.file)
        )
    return body.filter(~pl.col("row").is_in(gone)) if gone else body


def _struck_rows(struck: dict[int, dict[str, bool]], grid: CellGrid, header: Header) -> list[int]:
    """Those whose needed cells are all struck out. A cell that rows share, merged or filled down, need not be."""
    specs = {grid.cells.columns[at[0]]: header.spec[name] for name, at in header.places.items()}
    needed = [column for column, spec in specs.items() if (spec.required or spec.stands_for) and not spec.fill_down]
    merged = {column: {*rows, *(row - 1 for row in rows)} for column, rows in grid.merged.items()}

    def is_struck(row: int) -> bool:
        own = [name for name in specs if grid.cells[name][row - 1] is not None and row not in merged.get(name, ())]
        telling = [name for name in own if name in needed] or own
        return bool(telling) and all(struck[row].get(name) for name in telling)

    return sorted(filter(is_struck, struck))


def _named(problems: list[Problem]) -> list[Problem]:
    """The first rows, and one problem that counts the rest."""
    named, rest = problems[: limits.ROWS_NAMED], problems[limits.ROWS_NAMED :]
    return named + [replace(first, cause=say(REST, count=len(rest), cause=first.cause)) for first in rest[:1]]

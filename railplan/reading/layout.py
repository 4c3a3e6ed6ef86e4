"""Cuts a table's rows out of a grid, leaving titles, units, totals, remarks and repeated headers behind."""

import re

import polars as pl

from railplan.case.problems import Problem
from railplan.reading.formats.grid import Grid
from railplan.reading.headers import Header
from railplan.reading.money_notes import notes_in_rows, read_remarks
from railplan.reading.source import Source, listing, source_of
from railplan.reading.units import is_on_all_rates, is_units, wrong_unit
from railplan.reading.words import pattern, quoted
from railplan.tables import limits
from railplan.tables.model import Spelling


def cut_table(grid: Grid, header: Header, spelling: Spelling) -> tuple[Source, pl.DataFrame]:
    """The source, and its data rows as text: `row` and the columns found."""
    source = source_of(header, grid.file, header.index + 1, spelling)
    source.origin = grid.origin
    source.notes.insert(0, f"{grid.how}, header in row {header.index + 1}")
    places = {name: grid.cells.columns[at[0]] for name, at in header.places.items()}
    body = grid.cells.with_row_index("row", 1).slice(_read_surroundings(grid, header, source))
    body = body.filter(pl.any_horizontal(pl.col(*places.values()).is_not_null()))
    body = _skip(body, _repeats_header(grid, header, places), "repeated headers", source)
    body = _skip_totals(body, places, source)
    filled = _fill_down(body, places, source)
    remarks = _remarks(body, places, source)
    body = filled.filter(~pl.col("row").is_in(list(remarks)))
    source.errors += read_remarks(remarks, body["row"], source)
    source.errors += _overflows(body, grid, header) + _twins(body, grid, header) + _shared(body, grid, places, source)
    source.errors += _wrong_units(source, spelling) + notes_in_rows(body, places, source, spelling)
    return source, body.select("row", **{name: pl.col(place) for name, place in places.items()})


def _read_surroundings(grid: Grid, header: Header, source: Source) -> int:
    """Takes in the title and the units around the header. Returns the index of the first data row."""
    rows = grid.cells.head(header.index + 3).rows()
    above, first = rows[: header.index], header.index + 1
    around = [row for row in above[-1:] if sum(map(bool, row)) > 2]
    lines = [" ".join(filter(None, row)) for row in above[: len(above) - len(around)]]
    source.title = "\n".join([*lines, *(cell for row in around for cell in row if cell and is_on_all_rates(cell))])
    for row in rows[first:]:
        if not (_is_units_row(row, header) or _numbers_columns(row, header)):
            break
        around.append(row)
        first += 1
        source.notes.append(f"row {first} skipped: part of the header")
    source.units = {name: " ".join(row[at[0]] or "" for row in around) for name, at in header.places.items()}
    return first


def _is_units_row(row: tuple[str | None, ...], header: Header) -> bool:
    cells = [(header.spec[name], row[at[0]], header.texts[at[0]]) for name, at in header.places.items()]
    measures = [cell for column, cell, _ in cells if cell and column.kind in ("whole", "number", "money")]
    filled = [(cell, text) for _, cell, text in cells if cell]
    plain = all(cell == text or is_units(cell) or re.fullmatch(r"[(\[].*[)\]]", cell) for cell, text in filled)
    # Under a header merged over two rows, other columns have headers of their own, such as "code" and "name".
    plain = plain or (bool(measures) and set(measures) <= set(header.texts))
    return plain and any(not re.fullmatch(r"\W*\d[\W\d]*", cell) for cell in measures)


def _numbers_columns(row: tuple[str | None, ...], header: Header) -> bool:
    """Russian forms number their columns under the header. In routes, 1 2 3 4 5 could be data."""
    cells = [cell for cell in row if cell]
    is_form = header.spec.name != "routes" and not "".join(header.texts).isascii()
    return is_form and len(cells) >= 4 and cells == [str(k + 1) for k in range(len(cells))]


def _skip(body: pl.DataFrame, which: pl.Expr, what: str, source: Source) -> pl.DataFrame:
    rows = body.select(pl.col("row").filter(which))["row"].to_list()
    if not rows:
        return body
    source.notes.append(f"{what} skipped: row {listing(list(map(str, rows)))}")
    return body.filter(~pl.col("row").is_in(rows))


def _repeats_header(grid: Grid, header: Header, places: dict[str, str]) -> pl.Expr:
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
    return _skip(body, pl.col("row").is_in(rows.to_list()), "totals", source)


def _fill_down(body: pl.DataFrame, places: dict[str, str], source: Source) -> pl.DataFrame:
    for name, place in places.items():
        if not source.spec[name].fill_down:
            continue
        body = body.with_columns(pl.when(~pl.col(place).str.contains(pattern("ditto"))).then(place))
        if blank := body[place].null_count():
            source.notes.append(f"{name} taken from the row above in {blank:,} empty cells")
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
        source.warnings.append(Problem(f"skipped as a remark: it holds only {quoted(text)}.", source.file, row))
    return dict(words.iter_rows())


def _problems(rows: pl.DataFrame, cause: str, file: str, column: str | None = None) -> list[Problem]:
    return [Problem(cause, file, row, column) for row in rows["row"].head(limits.ROWS_NAMED)]


def _wrong_units(source: Source, spelling: Spelling) -> list[Problem]:
    """As with a header, the user's own choice of a column stands."""
    chosen = spelling.columns.get(source.spec.name, {})
    return [
        Problem(f"{quoted(units.strip())} {why}.", source.file, column=source.headers[name])
        for name, units in source.units.items()
        if name not in chosen and is_units(units) and (why := wrong_unit(source.spec, name, units))
    ]


def _overflows(body: pl.DataFrame, grid: Grid, header: Header) -> list[Problem]:
    beyond = [] if grid.widths is None else grid.cells.columns[grid.widths[header.index] :]
    if not beyond:
        return []
    cause = "the row has more cells than the header. Put a value that holds the separator in quotes."
    return _problems(body.filter(pl.any_horizontal(pl.col(beyond).is_not_null())), cause, grid.file)


def _twins(body: pl.DataFrame, grid: Grid, header: Header) -> list[Problem]:
    """Two columns that name the same thing must agree."""
    problems = []
    for name, (first, *others) in () if header.spec.wide else header.places.items():
        for other in others:
            kept, twin = pl.col(grid.cells.columns[first]), pl.col(grid.cells.columns[other])
            both = f"{quoted(header.texts[first])} and {quoted(header.texts[other])}"
            cause = f"two columns, {both}, give {name} and they differ. Remove or rename one."
            problems += _problems(body.filter(twin.is_not_null() & twin.ne_missing(kept)).head(1), cause, grid.file)
    return problems


def _shared(body: pl.DataFrame, grid: Grid, places: dict[str, str], source: Source) -> list[Problem]:
    """A count merged over several rows may be theirs together or each one's."""
    problems = []
    for name, place in places.items():
        if source.spec[name].kind == "whole" and place in grid.merged:
            rows = body.filter(pl.col("row").is_in(grid.merged[place]) & pl.col(place).is_not_null())
            cause = "the cell is merged with the one above. Give each row its own number."
            problems += _problems(rows, cause, source.file, source.headers[name])
    return problems

"""Notes that give some rows' money another unit, or another treatment of VAT, than the header gives the column."""

import re
from collections.abc import Iterator

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.model import Spelling
from railplan.reading.money import in_thousands, includes_vat
from railplan.reading.source import Source
from railplan.reading.units import (
    currencies,
    currency_patterns,
    has_vat,
    is_on_all_rates,
    is_units,
    measures,
    settles_vat,
    wrong_unit,
)
from railplan.reading.words import pattern, quoted


def read_remarks(remarks: dict[int, str], data_rows: pl.Series, source: Source) -> list[Problem]:
    """A footnote on the rates, or the only remark above them, joins the title. Others may be for one section."""
    sections = {row: text for row, text in remarks.items() if len(data_rows) and row < data_rows[-1]}
    for row, text in remarks.items():
        over_all = row not in sections or (len(sections) == 1 and row < data_rows[0])
        if over_all and is_on_all_rates(text):
            source.title += f"\n{text}"
    if (name := _money_column(source)) is None:
        return []
    return [
        Problem(say("money.section_differs", text=quoted(text)), source.file, row)
        for row, text in sections.items()
        if (settles_vat(text) and has_vat(text) != includes_vat(source, name))
        or (re.search(pattern("in_thousands"), text) and not in_thousands(source, name))
    ][: limits.ROWS_NAMED]


def notes_in_rows(body: pl.DataFrame, places: dict[str, str], source: Source, spelling: Spelling) -> list[Problem]:
    """Errors for what a row says of its own money, beside the figure or in a column that is not read."""
    others = [column for column in body.columns if column not in ("row", *places.values())]
    if (name := _money_column(source)) is None:
        return []
    said = f"{source.headers[name]} {source.units[name]}"
    units = {column: _money_units(body[column]) for column in others}
    found = [*_vat(others, source, said), *_currencies(body, places[name], units, said)]
    if (
        any(units.values())
        and name not in spelling.columns.get(source.spec.name, {})
        and "wagons" not in measures(said)
    ):
        found += _units(units, source, name)
    return [
        Problem(cause, source.file, row, source.headers[name])
        for rows, cause in found
        for row in body.filter(rows)["row"].head(limits.ROWS_NAMED)
    ][: limits.ROWS_NAMED]


def _money_column(source: Source) -> str | None:
    return next((name for name in source.headers if source.spec[name].kind == "money"), None)


def _vat(others: list[str], source: Source, said: str) -> Iterator[tuple[pl.Expr, str]]:
    """A note "incl. VAT" beside a rate whose header is silent would overstate that row's margin."""
    if others and not settles_vat(said) and not any(map(has_vat, source.title.splitlines())):
        cell = pl.col(others).str
        noted = pl.any_horizontal(cell.contains(pattern("with_vat")) & ~cell.contains(pattern("without_vat")))
        yield noted, say("money.vat_in_row")


def _units(units: dict[str, list[str]], source: Source, name: str) -> Iterator[tuple[pl.Expr, str]]:
    for column, texts in units.items():
        for text in texts:
            scaled = "thousands" in measures(text) and not in_thousands(source, name)
            if why := wrong_unit(source.spec, name, text) or (scaled and say("money.differs", text=quoted(text))):
                yield pl.col(column) == text, say("money.unit_in_row", cause=why)


def _currencies(body: pl.DataFrame, own: str, units: dict[str, list[str]], said: str) -> Iterator[tuple[pl.Expr, str]]:
    """The money's own cells, and cells that hold only a unit, must agree with the header or else with the first."""
    marks = [body.select("row", text=own)]
    for column, texts in units.items():
        marks.append(body.select("row", text=column).filter(pl.col("text").is_in(texts)))
    cells = pl.concat(marks).filter(pl.col("text").str.contains(_any_currency())).sort("row")
    expected = currencies(said) or [name for text in cells["text"].head(1) for name in currencies(text)]
    for name, spelling in currency_patterns().items():
        if expected and name != expected[0]:
            rows = cells.filter(pl.col("text").str.contains(spelling))["row"].to_list()
            cause = say("money.currencies", row=say(f"money.{name}"), column=say(f"money.{expected[0]}"))
            yield pl.col("row").is_in(rows), cause


def _money_units(cells: pl.Series) -> list[str]:
    """The texts that are no more than a unit of money, such as "руб/т"."""
    likely = cells.filter(cells.str.contains(_any_currency()) & ~cells.str.contains(r"\d"))
    return [*filter(is_units, likely.unique(maintain_order=True))]


def _any_currency() -> str:
    return "|".join(f"(?:{spelling})" for spelling in currency_patterns().values())

"""Brings money to single units without VAT, by what its header says, or else the title.

Words after a figure, as in «6100 руб/вагон с НДС», speak for that cell alone. A note that gives some rows another unit
or another treatment of VAT is an error.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.spec import Spelling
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
from railplan.reading.words import figure, pattern, quoted

_FIGURE_AND_WORDS = re.compile(r"(?s)([₽$€]?\s*\d(?:[\d\s.,'’]*\d)?)([\s,.]*[^\d\s.,].*)")
_PLUS_VAT = re.compile(r"(?i)(\+|\bплюс|\bplus)(?=\s*(\d+\s*%\s*)?(ндс|vat)\b)")
_PERCENT = re.compile(r"\d[\d.,]*\s*%")


def money_scale(source: Source, name: str, vat_percent: float | None) -> tuple[float, float]:
    """What to multiply the column by, and what to divide it by. Adds its notes and errors to `source`."""
    if thousands := _in_thousands(source, name):
        source.notes.append(say("money.multiplied", column=name))
    divisor = _vat_divisor(source, name, _on_vat(source, name), vat_percent) if _includes_vat(source, name) else 1
    return 1000 if thousands else 1, divisor


def _in_thousands(source: Source, name: str) -> bool:
    is_bare = source.headers[name] == name and not source.units.get(name)
    found = set() if is_bare else measures(_heading(source, name))
    return "thousands" in found or ("money" not in found and bool(re.search(pattern("in_thousands"), source.title)))


def _includes_vat(source: Source, name: str) -> bool:
    return has_vat(_on_vat(source, name))


def _says_no_vat(source: Source, name: str) -> bool:
    return settles_vat(_heading(source, name)) and not _includes_vat(source, name)


def _stated_percent(text: str) -> float | None:
    stated = re.search(r"(\d+(?:[.,]\d+)?)\s*%", text)
    return float(stated[1].replace(",", ".")) if stated else None


def _heading(source: Source, name: str) -> str:
    return f"{source.headers[name]} {source.units.get(name, '')}".replace("_", " ")


def _on_vat(source: Source, name: str) -> str:
    said = _heading(source, name)
    return said if settles_vat(said) else "\n".join([said, *filter(has_vat, source.title.splitlines())])


def _vat_divisor(source: Source, name: str, said: str, vat_percent: float | None) -> float:
    percent = _stated_percent(said)
    if vat_percent is None:
        setting = f"vat_percent = {figure(percent)}" if percent else "vat_percent"
        cause = say("money.vat_included", setting=setting)
    elif percent not in (None, vat_percent):
        cause = say("money.vat_differs", stated=figure(percent or 0), setting=figure(vat_percent))
    else:
        source.notes.append(say("money.vat_taken_off", column=name, percent=figure(vat_percent)))
        source.vat_removed = True
        return 1 + vat_percent / 100
    source.errors.append(Problem(cause, source.file, column=source.headers[name]))
    return 1


@dataclass(frozen=True)
class MoneyCell:
    """The bare figure, and what to multiply it by besides the column's own scale. With a `fault` it is not used."""

    figure: str
    factor: float = 1.0
    takes_vat_off: bool = False
    fault: str | None = None


def worded(cell: str, source: Source, name: str, vat_percent: float | None) -> MoneyCell | None:
    """None for a cell that is more than a figure and its units."""
    parts = _FIGURE_AND_WORDS.fullmatch(cell)
    if parts is None or not is_units(words := _PLUS_VAT.sub("без ", parts[2])):
        return None
    words = re.sub(r"(?i)\b([сc])/", r"\1 ", words)
    if fault := _fault(quoted(cell), words, source, name, vat_percent):
        return MoneyCell(parts[1], fault=fault)
    factor = 1000.0 if "thousands" in measures(words) and not _in_thousands(source, name) else 1.0
    if has_vat(words) and not _includes_vat(source, name):
        return MoneyCell(parts[1], factor / (1 + (vat_percent or 0) / 100), takes_vat_off=True)
    return MoneyCell(parts[1], factor)


def _fault(cell: str, words: str, source: Source, name: str, vat_percent: float | None) -> str | None:
    if why := wrong_unit(source.spec, name, words):
        return why
    if _in_thousands(source, name) and measures(words) & {"money", "thousands"} == {"money"}:
        return say("money.differs", text=cell)
    if "vat" not in measures(words):
        return say("cells.not_a_number", cell=cell) if "%" in words or not measures(words) else None
    if not has_vat(words):
        return say("money.cell_against_header", cell=cell) if _includes_vat(source, name) else None
    if not settles_vat(_PERCENT.sub("", words)):  # «5000, НДС 22%» may as well be on top
        return say("money.vat_unsaid", text=cell)
    if _says_no_vat(source, name):
        return say("money.cell_against_header", cell=cell)
    percent = _stated_percent(words)
    if vat_percent is None:
        return say("money.vat_included", setting=f"vat_percent = {figure(percent)}" if percent else "vat_percent")
    if percent not in (None, vat_percent):
        return say("money.cell_vat_differs", cell=cell, setting=figure(vat_percent))
    return None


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
        if (settles_vat(text) and has_vat(text) != _includes_vat(source, name))
        or (re.search(pattern("in_thousands"), text) and not _in_thousands(source, name))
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
            scaled = "thousands" in measures(text) and not _in_thousands(source, name)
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

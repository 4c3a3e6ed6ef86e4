"""Gives each column of a file its type. A column that has its type already is not parsed."""

from collections.abc import Collection

import polars as pl

from railplan.model.tables.model import TYPES, Kind, Spelling
from railplan.reading.cells.dates import EARLIEST, LATEST, parse_dates
from railplan.reading.cells.flags import parse_flags
from railplan.reading.cells.numbers import parse_numbers
from railplan.reading.cells.parsed import Parsed
from railplan.reading.cells.text import parse_text
from railplan.reading.formats.grid import Origin

_NUMBERS, _DATES = ("whole", "number", "money"), ("date", "moment")
_LARGEST_WHOLE = 2**53


def parse_columns(
    cells: pl.DataFrame,
    kinds: dict[str, Kind],
    origin: Origin,
    spelling: Spelling,
    epoch_1904: bool = False,
    lists: Collection[str] = (),
) -> dict[str, Parsed]:
    columns = {name: _usable(cells[name], kind) for name, kind in kinds.items()}
    parsed = {name: Parsed(values) for name, values in columns.items()}
    texts = {name: kinds[name] for name, values in columns.items() if values.dtype == pl.String}
    numbers, dates = ([name for name, kind in texts.items() if kind in group] for group in (_NUMBERS, _DATES))
    parsed.update(
        zip(numbers, parse_numbers([columns[n] for n in numbers], origin, spelling.decimal_mark), strict=True)
    )
    parsed.update(zip(dates, parse_dates([columns[n] for n in dates], spelling.date_order, epoch_1904), strict=True))
    return {name: _typed(parsed[name], kind, name in lists) for name, kind in kinds.items()}


def as_text(cells: pl.Series) -> pl.Series:
    """Cells of any type, as a person would see them."""
    if cells.dtype == pl.List(pl.String):
        return cells.list.join("|")
    try:
        return cells.cast(pl.String)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        shown = pl.when(pl.first().is_not_null()).then(pl.lit("#ERROR"))
        return cells.to_frame().select(shown).to_series()


def _usable(cells: pl.Series, kind: Kind) -> pl.Series:
    if kind in _NUMBERS and cells.dtype.is_numeric():
        return cells
    if kind in _DATES and cells.dtype in (pl.Date, pl.Datetime):
        return cells
    return as_text(cells.fill_nan(None) if cells.dtype.is_float() else cells)


def _typed(parsed: Parsed, kind: Kind, is_list: bool) -> Parsed:
    if kind in _NUMBERS and not (kind == "whole" and parsed.values.dtype == pl.Int64):
        parsed = Parsed(parsed.values.cast(pl.Float64), parsed.causes)
        parsed = _refusing(parsed, ~parsed.values.is_finite(), "not_a_number")
        if kind == "whole":
            parsed = _refusing(parsed, parsed.values != parsed.values.floor(), "not_whole")
            parsed = _refusing(parsed, parsed.values.abs() > _LARGEST_WHOLE, "too_large")
    elif kind in _DATES:
        days = parsed.values.cast(pl.Date)
        parsed = _refusing(parsed, ~days.is_between(EARLIEST.date(), LATEST.date()), "not_a_date")
    elif kind == "flag":
        parsed = parse_flags(parsed.values)
    elif kind not in _NUMBERS:
        parsed = parse_text(parsed.values, is_code=kind == "code", is_list=is_list)
    return Parsed(parsed.values.cast(TYPES[kind]), parsed.causes)


def _refusing(parsed: Parsed, bad: pl.Series, cause: str) -> Parsed:
    if not bad.any():
        return parsed
    earlier = pl.lit(None, pl.String) if parsed.causes is None else pl.lit(parsed.causes)
    values = pl.select(pl.when(~bad).then(parsed.values)).to_series()
    return Parsed(values, pl.select(pl.when(bad).then(pl.lit(cause)).otherwise(earlier)).to_series())

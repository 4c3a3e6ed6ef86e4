"""Reads numbers with either decimal mark, any separator of thousands, and a unit after them.

Each cell is read twice, as if the point and as if the comma were the decimal mark. Most cells allow one reading.
Those that allow two, such as 1,234, follow the other cells of the file, and are refused where these do not decide.
"""

import polars as pl

from railplan.reading.cells.parsed import Parsed, spread
from railplan.reading.cells.text import sheet_error
from railplan.reading.formats.grid import Origin
from railplan.reading.words import pattern

_NUMBER = r"^[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?)$"
_SPACED = r"^[+-]?[0-9]{1,3}([ '’][0-9]{3})+([.,][0-9]*)?$"
_TEXT, _POINT, _COMMA = pl.col("text"), pl.col("point"), pl.col("comma")


def parse_numbers(columns: list[pl.Series], origin: Origin, decimal_mark: str | None) -> list[Parsed]:
    """The text columns of one file, as floats."""
    if origin == "plain" and decimal_mark != ",":
        clean = [cells.cast(pl.Float64, strict=False) for cells in columns]
        if all(a.null_count() == b.null_count() for a, b in zip(clean, columns, strict=True)):
            return [Parsed(values) for values in clean]
    readings = [_readings(cells.unique().drop_nulls()) for cells in columns]
    value = _choice(pl.concat(readings), origin, decimal_mark) if readings else pl.lit(None)
    outcomes = [both.with_columns(value=value).with_columns(cause=_cause()) for both in readings]
    return [spread(c, o["cell"], o["value"], o["cause"]) for c, o in zip(columns, outcomes, strict=True)]


def _readings(distinct: pl.Series) -> pl.DataFrame:
    text = pl.col("cell").str.normalize("NFKC").str.replace_all(r"[\p{Cf}\x00]", "").str.strip_chars(" '")
    text = text.str.replace(pattern("number_unit"), "").str.replace(r"^[−–—]", "-")
    text = text.str.replace(r"^\((.+)\)$", "-$1").str.replace(r"^([0-9].*)-$", "-$1")
    unspaced = pl.when(_TEXT.str.contains(_SPACED)).then(_TEXT.str.replace_all(r"[ '’]", "")).otherwise(_TEXT)
    texts = distinct.to_frame("cell").with_columns(text=text).with_columns(text=unspaced)
    return texts.with_columns(point=_as_float(_TEXT), comma=_as_float(_TEXT.str.replace_many([".", ","], [",", "."])))


def _as_float(text: pl.Expr) -> pl.Expr:
    return pl.when(text.str.contains(_NUMBER)).then(text.str.replace_all(",", "").cast(pl.Float64, strict=False))


def _choice(readings: pl.DataFrame, origin: Origin, decimal_mark: str | None) -> pl.Expr:
    sure = readings.filter(_POINT.is_null() != _COMMA.is_null())
    sure = sure.select(_TEXT, mark=pl.when(_COMMA.is_null()).then(pl.lit(".")).otherwise(pl.lit(",")))
    # The decimal marks that go with each sign, in the cells that leave no doubt.
    with_point, with_comma = (set(sure.filter(_TEXT.str.contains(sign, literal=True))["mark"]) for sign in ".,")

    def reading(marks: set[str]) -> pl.Expr:
        marks = {decimal_mark} if decimal_mark else marks
        return _POINT if marks == {"."} else _COMMA if marks == {","} else pl.lit(None, pl.Float64)

    if origin == "sheet":  # a real number cell always comes with a point, and never with a zero at its end
        may_be_real = _POINT if "," not in with_point else pl.lit(None, pl.Float64)
        pointed = pl.when(_TEXT.str.ends_with("0")).then(reading(with_point - {"."})).otherwise(may_be_real)
    else:
        pointed = reading(with_point or ({"."} if origin == "plain" and "," not in with_comma else set()))
    doubtful = pl.when(_TEXT.str.contains(",")).then(reading(with_comma)).otherwise(pointed)
    return pl.when(_POINT != _COMMA).then(doubtful).otherwise(pl.coalesce(_POINT, _COMMA))


def _cause() -> pl.Expr:
    cause = (
        pl.when(_POINT.is_not_null())
        .then(pl.lit("doubtful_mark"))
        .when(_TEXT.str.contains(pattern("not_agreed")))
        .then(pl.lit("not_agreed"))
        .otherwise(pl.lit("not_a_number"))
    )
    is_blank = _TEXT.is_in(["", "-"])
    return pl.when(pl.col("value").is_null() & ~is_blank).then(pl.coalesce(sheet_error(pl.col("cell")), cause))

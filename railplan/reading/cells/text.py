"""Reads text and codes."""

import polars as pl

from railplan.model.tables import limits
from railplan.reading.cells.parsed import Parsed, spread

SHEET_ERROR = r"^(#(N/A|Н/Д|[A-ZА-Я/0_]{3,12}[!?]|GETTING_DATA|ERROR|FORMULA)|(Err|Ошибка):\d{3})$"
_INVISIBLE = r"\x1b\[[0-9;]*m|[\p{Cc}\u200b\u200e\u200f\u00ad\ufeff&&\S]"
_BREAKS = r"\s*[\s&&[^ ]]\s*"


def sheet_error(text: pl.Expr) -> pl.Expr:
    """The cause for a cell that shows a spreadsheet's error; null for any other."""
    return (
        pl.when(text == "#FORMULA")
        .then(pl.lit("uncalculated"))
        .when(text.str.contains(SHEET_ERROR))
        .then(pl.lit("sheet_error"))
    )


def parse_text(cells: pl.Series, is_code: bool, is_list: bool = False) -> Parsed:
    distinct = cells.unique().drop_nulls()
    clean = pl.first().str.replace_all(_INVISIBLE, "")
    if is_list:
        clean = clean.str.replace_all(r"\s*[\n\r\t]\s*", "\n").str.replace_all(r"[\s&&[^\n]]+", " ").str.strip_chars()
    else:
        clean = clean.str.replace_all(_BREAKS, " ").str.strip_chars()
    texts = distinct.to_frame().select(clean.str.normalize("NFC").replace("", None)).to_series()
    too_long = pl.when(pl.first().str.len_chars() > (limits.LIST_CHARACTERS if is_list else limits.CELL_CHARACTERS))
    cause = pl.coalesce(
        too_long.then(pl.lit("too_long")),
        sheet_error(pl.first()),
    )
    causes = texts.to_frame().select(cause).to_series()
    values = (_as_codes(texts) if is_code else texts).set(causes.is_not_null(), None)
    return spread(cells, distinct, values, causes)


def _as_codes(texts: pl.Series) -> pl.Series:
    """Undoes the tricks that keep digits as text, and the ".0" of a code that went through a number."""
    texts = texts.str.replace(r"""^(?:'|=")(\d+)"?$""", "$1")
    decimals = texts.filter(texts.str.contains(r"^\d+[.,]\d+$"))
    is_numbering = not decimals.str.contains(r"[.,]0{1,2}$").all()  # as in 1.0, 1.1, 1.2
    return texts if is_numbering else texts.str.replace(r"^(\d+)[.,]0{1,2}$", "$1")

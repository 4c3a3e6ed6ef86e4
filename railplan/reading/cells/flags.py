"""Reads cells that say yes or no."""

import unicodedata

import polars as pl

from railplan.reading.cells.parsed import Parsed, spread
from railplan.reading.cells.text import sheet_error

# A cross is a tick in a column of marks, in either alphabet. A drawn cross, such as ✗, is a no.
_YES = ("true", "t", "yes", "y", "on", "1", "истина", "да", "д", "есть", "+", "x", "х", "v", "✓", "✔", "☑", "✅", "√")
_NEEDED = ("required", "needed", "требуется", "нужен", "нужна", "нужно", "обязательно")
_NO = ("false", "f", "no", "n", "off", "0", "ложь", "нет", "н", "-", "–", "—", "−", "✗", "✘", "☐", "❌")
_MEANINGS = {
    **dict.fromkeys((*_YES, *_NEEDED), True),
    **dict.fromkeys((*_NO, *(f"{no} {word}" for no in ("not", "не") for word in _NEEDED)), False),
}


def parse_flags(cells: pl.Series) -> Parsed:
    distinct = cells.unique().drop_nulls()
    words = pl.Series([_plain(text) for text in distinct], dtype=pl.String)
    values = pl.Series([_MEANINGS.get(word) for word in words], dtype=pl.Boolean)
    cause = pl.when(values.is_null() & (words != "")).then(pl.coalesce(sheet_error(pl.first()), pl.lit("not_a_flag")))
    return spread(cells, distinct, values, distinct.to_frame().select(cause).to_series())


def _plain(text: str) -> str:
    """Without case, a full stop, the style mark of an emoji, or the ".0" of a number."""
    word = " ".join(unicodedata.normalize("NFKC", text[:100]).casefold().replace("\ufe0f", "").split())
    whole, _, decimals = word.replace(",", ".").partition(".")
    return word if decimals.strip("0") or not whole else whole

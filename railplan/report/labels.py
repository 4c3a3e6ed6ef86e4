"""Headers, numbers and date formats of tables and charts, in the reader's language."""

import polars as pl

from railplan.model.messages import phrases, words, written

WHOLE_MONEY_FROM = 1000  # smaller sums are shown with two decimals


def header(column: str, lang: str) -> str:
    """A column that the catalogue does not know keeps its name."""
    return words(f"columns.{column}", lang) if column in phrases("columns") else column


def with_headers(table: pl.DataFrame, lang: str) -> pl.DataFrame:
    return table.rename(lambda column: header(column, lang))


def in_words(column: str, topic: str, lang: str, prefix: str = "") -> pl.Expr:
    """A column of codes as their phrases. A code that the catalogue does not know stays."""
    keys = [key for key in phrases(topic) if key.startswith(prefix) and "{" not in phrases(topic)[key]["en"]]
    return pl.col(column).replace({key.removeprefix(prefix): words(f"{topic}.{key}", lang) for key in keys})


def decimals_for(values: pl.Series) -> int:
    """How many decimals a column of numbers needs, whatever the unit of money."""
    fractional = values.dtype.is_float() and (values != values.round()).any()
    return 2 if fractional and (values.abs() < WHOLE_MONEY_FROM).all() else 0


def number(value: float | None, lang: str, decimals: int = 0) -> str:
    return "–" if value is None else written(value, lang, f"z,.{decimals}f").replace("-", "−")


def percent(share: float | None, lang: str, decimals: int = 1) -> str:
    return "–" if share is None else number(100 * share, lang, decimals) + "%"


def signed_money(change: float, lang: str) -> str:
    text = written(change, lang, "money")
    return f"+{text}" if change > 0 and text != "0" else text

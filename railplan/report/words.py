"""Phrases, numbers and dates in the reader's language."""

import tomllib
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

import polars as pl

from railplan.case.problems import InputError
from railplan.plan.numbers import gap_percent

LANGUAGES = ("en", "ru")
ASSETS = Path(__file__).parent / "assets"
WHOLE_MONEY_FROM = 1000  # smaller sums are shown with two decimals
_RUSSIAN_MARKS = str.maketrans(",.", "\N{NO-BREAK SPACE},")


@cache
def phrases() -> dict[str, list[str]]:
    return tomllib.loads((ASSETS / "phrases.toml").read_text(encoding="utf-8"))


def decimals_for(values: pl.Series) -> int:
    """How many decimals a column of numbers needs, whatever the unit of money."""
    fractional = values.dtype.is_float() and (values != values.round()).any()
    return 2 if fractional and (values.abs() < WHOLE_MONEY_FROM).all() else 0


@dataclass(frozen=True)
class Words:
    lang: str = "en"

    def __post_init__(self) -> None:
        if self.lang not in LANGUAGES:
            raise InputError(f"language must be one of {', '.join(LANGUAGES)}, not {self.lang!r}")

    def __call__(self, key: str, **fields: object) -> str:
        phrase = phrases()[key][LANGUAGES.index(self.lang)]
        return phrase.format(**fields) if fields else phrase

    def header(self, column: str) -> str:
        return self(column) if column in phrases() else column.replace("_", " ").capitalize()

    def number(self, value: float | None, decimals: int | None = None) -> str:
        if value is None:
            return "–"
        if decimals is None:
            decimals = decimals_for(pl.Series([value]))
        text = f"{value:z,.{decimals}f}".replace("-", "−")
        return text.translate(_RUSSIAN_MARKS) if self.lang == "ru" else text

    def percent(self, share: float | None, decimals: int = 1) -> str:
        return "–" if share is None else self.number(100 * share, decimals) + "%"

    def gap(self, gap: float) -> str:
        return gap_percent(gap).translate(_RUSSIAN_MARKS) if self.lang == "ru" else gap_percent(gap)

    @property
    def date_pattern(self) -> str:
        return "%d.%m.%Y" if self.lang == "ru" else "%Y-%m-%d"

    @property
    def day_pattern(self) -> str:
        return "%d.%m" if self.lang == "ru" else "%d %b"

    @property
    def excel_date(self) -> str:
        return "dd.mm.yyyy" if self.lang == "ru" else "yyyy-mm-dd"

    def date(self, day: date) -> str:
        return day.strftime(self.date_pattern)

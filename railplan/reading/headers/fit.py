"""Whether one header names one column, and how well."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Literal

from railplan.model.tables.model import Column
from railplan.reading.terms import LONGEST_HEADER, Terms, main_terms, terms_of
from railplan.reading.units import unit_terms
from railplan.reading.words import fold, pattern, words_of

# A station may take several columns of a file.
Facet = Literal["code", "name", "railway"]

# Words that add nothing to a header: of any column, and then by its kind or by what it names.
_ALWAYS = "на план значение value"
_NEUTRAL = {
    "text": "по название полное",
    "code": "по номер id код название полное",
    "whole": "по",
    "number": "по",
    "money": "по размер",
    "flag": "вагон признак flag нужен ли",
    "date": "вагон дата даты время мск",
    "moment": "вагон дата даты время мск",
    "station": "вагон станция city",
    "place": "станция дорога или or",
}


@dataclass(frozen=True)
class Fit:
    rank: int  # of the best of the column's headers that it has
    literal: bool  # it is one of them, letter for letter
    terms: int  # in the longest of them that it has
    spare: int  # its terms beyond that one
    remarked: bool  # its brackets say something that the column does not expect
    facet: Facet

    @property
    def closeness(self) -> tuple[bool, bool, int, int]:
        """Least for the column that a header most likely means."""
        return not self.literal, self.remarked, self.spare, -self.terms


def headers_of(column: Column) -> tuple[str, ...]:
    return column.headers if column.name in column.headers else (column.name, *column.headers)


@lru_cache(maxsize=2**14)
def fit(text: str, column: Column) -> Fit | None:
    """A header fits when it has all the terms of one of the column's, and outside brackets nothing more of weight."""
    said, main = terms_of(text), main_terms(text)
    neutral, folded = neutral_terms(column) | _period_terms(text), fold(text[:LONGEST_HEADER])
    found = [
        (rank, phrase, folded == spelt)
        for rank, (spelt, phrase) in enumerate(_phrases(column))
        if folded == spelt or (phrase <= said and phrase & main and main - phrase <= neutral)
    ]
    if not found:
        return None
    phrase, literal = max((phrase for _, phrase, _ in found), key=len), any(same for _, _, same in found)
    spare = frozenset() if literal else said - phrase
    return Fit(found[0][0], literal, len(phrase), len(spare), not spare <= neutral, _facet(said, column))


@cache
def neutral_terms(column: Column) -> Terms:
    units = unit_terms().keys() if column.kind in ("whole", "number", "money") else ()
    words = f"{_ALWAYS} {_NEUTRAL[column.kind]} {_NEUTRAL.get(column.names or '', '')} {column.beside}"
    return frozenset(units).union(*map(terms_of, words.split()))


@cache
def _phrases(column: Column) -> tuple[tuple[str, Terms], ...]:
    return tuple((fold(header), terms_of(header)) for header in headers_of(column))


@lru_cache(maxsize=2**12)
def _period_terms(text: str) -> Terms:
    """As in "Объём на апрель 2027"."""
    words = [word for word in words_of(text[:LONGEST_HEADER]) if re.fullmatch(rf"{pattern('month')}|20\d\d", word)]
    return terms_of(" ".join(words))


def _facet(said: Terms, column: Column) -> Facet:
    if column.names == "place" and "railway" in said and "station" not in said:
        return "railway"
    return "code" if column.names and "code" in said else "name"

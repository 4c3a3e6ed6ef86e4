"""Finds the header row of a table, and gives each of its cells to the column that it names best."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Literal

import polars as pl

from railplan.model.tables.spec import Column, Spelling, TableSpec
from railplan.reading.keywords import LONGEST_HEADER, Keywords, keywords_of, main_keywords
from railplan.reading.units import has_vat, unit_keywords, wrong_unit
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

HEADER_ROWS = 50  # how far down a header is looked for
_SURE = 3  # columns; a title may have two cells that look like headers
_FACETS: tuple[Facet, ...] = ("code", "name", "railway")

Row = Sequence[str | None]


@dataclass(frozen=True)
class HeaderFit:
    rank: int  # of the best of the column's headers that it has
    literal: bool  # it is one of them, letter for letter
    keywords: int  # in the longest of them that it has
    spare: int  # its keywords beyond that one
    remarked: bool  # its brackets say something that the column does not expect
    facet: Facet

    @property
    def closeness(self) -> tuple[bool, bool, int, int]:
        """Least for the column that a header most likely means."""
        return not self.literal, self.remarked, self.spare, -self.keywords


def headers_of(column: Column) -> tuple[str, ...]:
    return column.headers if column.name in column.headers else (column.name, *column.headers)


@lru_cache(maxsize=2**14)
def fit(text: str, column: Column) -> HeaderFit | None:
    """A header fits if it has all the keywords of one of the column's, and outside brackets no more of weight."""
    said, main = keywords_of(text), main_keywords(text)
    neutral, folded = _neutral_keywords(column) | _period_keywords(text), fold(text[:LONGEST_HEADER])
    found = [
        (rank, phrase, folded == spelt)
        for rank, (spelt, phrase) in enumerate(_phrases(column))
        if folded == spelt or (phrase <= said and phrase & main and main - phrase <= neutral)
    ]
    if not found:
        return None
    phrase, literal = max((phrase for _, phrase, _ in found), key=len), any(same for _, _, same in found)
    spare = frozenset() if literal else said - phrase
    return HeaderFit(found[0][0], literal, len(phrase), len(spare), not spare <= neutral, _facet(said, column))


@cache
def _neutral_keywords(column: Column) -> Keywords:
    units = unit_keywords().keys() if column.kind in ("whole", "number", "money") else ()
    words = f"{_ALWAYS} {_NEUTRAL[column.kind]} {_NEUTRAL.get(column.names or '', '')} {column.beside}"
    return frozenset(units).union(*map(keywords_of, words.split()))


@cache
def _phrases(column: Column) -> tuple[tuple[str, Keywords], ...]:
    return tuple((fold(header), keywords_of(header)) for header in headers_of(column))


@lru_cache(maxsize=2**12)
def _period_keywords(text: str) -> Keywords:
    """As in "Объём на апрель 2027"."""
    words = [word for word in words_of(text[:LONGEST_HEADER]) if re.fullmatch(rf"{pattern('month')}|20\d\d", word)]
    return keywords_of(" ".join(words))


def _facet(said: Keywords, column: Column) -> Facet:
    if column.names == "place" and "railway" in said and "station" not in said:
        return "railway"
    return "code" if column.names and "code" in said else "name"


@dataclass(frozen=True)
class Header:
    """A row of a file taken as the header of `spec`."""

    spec: TableSpec
    index: int
    texts: list[str]
    places: dict[str, list[int]] = field(default_factory=dict)  # for each column, the cells that name it equally well
    facets: dict[str, dict[Facet, int]] = field(default_factory=dict)  # for a station that takes several cells

    @property
    def missing(self) -> list[Column]:
        given = {*self.places, *(name for found in self.places for name in self.spec[found].stands_for)}
        return [column for column in self.spec.columns if column.required and column.name not in given]

    @property
    def used(self) -> set[int]:
        facets = (k for cells in self.facets.values() for k in cells.values())
        return {*facets, *(k for cells in self.places.values() for k in cells)}

    def cells(self, name: str, at: Callable[[int], pl.Expr]) -> pl.Expr:
        """A column's cells. A station's code and name become one cell, NAME (code), as exports write it."""
        if name not in self.facets:
            return at(self.places[name][0])
        given = self.facets[name]
        code, text, railway = (at(given[f]).cast(pl.String) if f in given else pl.lit(None, pl.String) for f in _FACETS)
        if "railway" in given:  # «Все станции» beside a railway are that railway's
            code, text = (pl.when(~cell.str.contains(pattern("anything"))).then(cell) for cell in (code, text))
        code = pl.when(~code.str.contains(r"^(0+([.,]0+)?|[-–—]?)$")).then(code)
        both = pl.when(code.str.starts_with("#")).then(code).otherwise(pl.format("{} ({})", text, code))
        return pl.coalesce(both, code, text, railway)


def best_header(rows: Sequence[Row], specs: Sequence[TableSpec], spelling: Spelling) -> Header:
    """The row and the spec with most columns in common. The earlier wins a tie."""
    specs, found, last = [spec.in_files() for spec in specs], [], HEADER_ROWS
    if rows and (header := _in_own_names(rows[0], specs[0], spelling)):
        return header
    for index, row in enumerate(rows[:HEADER_ROWS] or [[]]):
        headers = [_header(row, rows[index - 1] if index else (), index, spec, spelling) for spec in specs]
        found += headers
        if any(len(header.places) >= _SURE and not header.missing for header in headers):
            # A blank or repeated cell may be part of a group, whose members are named in the next row.
            last = min(last, index + (len(set(filter(None, row))) < len(row)))
        if index >= last:
            break
    return max(found, key=lambda h: (len(h.places), -len(h.missing), sum(map(len, h.facets.values()))))


def _in_own_names(row: Row, spec: TableSpec, spelling: Spelling) -> Header | None:
    """The header of a clean file needs no search for meanings, which takes a while to set up."""
    places = {column.name: [row.index(column.name)] for column in spec.columns if column.name in row}
    header = Header(spec, 0, [text or "" for text in row], places)
    is_set = spec.name in spelling.columns or spec.name in spelling.ignored
    return header if len(places) == len(row) > 0 and not header.missing and not is_set else None


def _header(row: Row, above: Row, index: int, spec: TableSpec, spelling: Spelling) -> Header:
    texts = _texts(row, above, spec, spelling)
    chosen = spelling.columns.get(spec.name, {})
    places = {name: at for name, text in chosen.items() if (at := [k for k, t in enumerate(texts) if _same(t, text)])}
    header = Header(spec, index, texts, places)
    columns = [column for column in spec.columns if column.name not in chosen]
    ignored, used = spelling.ignored.get(spec.name, ()), header.used
    free = [k for k, text in enumerate(texts) if k not in used and not any(_same(text, name) for name in ignored)]
    _assign(header, columns, {k: fits for k in free if (fits := _fits(texts[k], columns, spec))})
    ordered = {column.name: places[column.name] for column in spec.columns if column.name in places}
    return Header(spec, index, texts, ordered, header.facets)


def _same(text: str, name: str) -> bool:
    return (fold(text) or text) == (fold(name) or name)


def _fits(text: str, columns: Sequence[Column], spec: TableSpec) -> dict[str, HeaderFit]:
    """The columns that a header most likely means. Several may tie, as "From" does for a station and a date."""
    if not any(map(str.isalpha, text)):
        return {}
    found = {c.name: how for c in columns if (how := fit(text, c)) and not wrong_unit(spec, c.name, text)}
    if fold(text) in map(fold, spec.harmless):
        found = {name: how for name, how in found.items() if how.literal}
    closest = min((how.closeness for how in found.values()), default=None)
    return {name: how for name, how in found.items() if how.closeness == closest}


def _assign(header: Header, columns: Sequence[Column], free: dict[int, dict[str, HeaderFit]]) -> None:
    """The columns that the table cannot do without choose first."""
    offered = {*header.places, *(name for fits in free.values() for name in fits)}
    replaced = {name for found in offered for name in header.spec[found].stands_for}
    for column in sorted(columns, key=lambda column: not column.required or column.name in replaced):
        rivals = {k: fits[column.name] for k, fits in free.items() if column.name in fits}
        best = {facet: cells for facet in _FACETS if (cells := _best(rivals, facet, header.texts))}
        if not best:
            continue
        header.places[column.name] = next(iter(best.values()))
        if len(best) > 1 and _of_one_station([header.texts[cells[0]] for cells in best.values()]):
            header.facets[column.name] = {facet: cells[0] for facet, cells in best.items()}
        elif len(best) > 1:
            header.places[column.name] = min(best.values(), key=lambda cells: rivals[cells[0]].rank)
        free = {k: fits for k, fits in free.items() if k not in header.used}


def _best(rivals: dict[int, HeaderFit], facet: Facet, texts: list[str]) -> list[int]:
    # Of a rate with VAT and one without, the second needs no conversion.
    marks = {
        k: (how.remarked, how.rank, has_vat(texts[k]), how.spare) for k, how in rivals.items() if how.facet == facet
    }
    return [k for k, mark in marks.items() if mark == min(marks.values())]


def _of_one_station(texts: list[str]) -> bool:
    """A bare "Станция" need not be the station of "Код станции операции"."""
    return len({keywords_of(text) <= {"station", "code", "name"} for text in texts}) == 1


def _texts(row: Row, above: Row, spec: TableSpec, spelling: Spelling) -> list[str]:
    """The row's cells, each joined to the group name over it where that makes it a header."""
    chosen = spelling.columns.get(spec.name, {}).values()

    def is_known(text: str) -> bool:
        return any(_same(text, name) for name in chosen) or bool(_fits(text, spec.columns, spec))

    texts: list[str] = []
    group, has_groups = "", sum(map(bool, above)) > 1
    for k, cell in enumerate(row):
        over = (above[k] if k < len(above) else None) or ""
        text, group = " ".join((cell or "").split()), over or group
        joined = text if over == cell else " ".join(f"{group if text else over} {text}".split())
        is_bare = any(map(str.isalpha, text)) and keywords_of(text) <= {"station", "code", "name", "date"}
        if joined != text and ((is_bare and has_groups) or not is_known(text)) and is_known(joined):
            text = joined
        elif (
            is_bare and texts and "code" in keywords_of(text) and not is_known(text) and is_known(f"{texts[-1]} {text}")
        ):
            text = f"{texts[-1]} {text}"  # a bare "Код" belongs to the station on its left
        texts.append(text)
    return texts

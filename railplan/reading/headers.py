"""Matches the headers of a file to the columns of a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from railplan.reading.units import LONGEST_HEADER, has_vat, header_words, unit_words, wrong_unit
from railplan.reading.words import fold, vocabulary
from railplan.tables.model import Column, Spelling, TableSpec

HEADER_ROWS = 50  # how far down a header is looked for
_SURE = 3  # columns; a title may have two cells that look like headers
_SAME_HEADERS = {"forecast": "requests"}

Row = Sequence[str | None]


@dataclass(frozen=True)
class Header:
    """A row of a file taken as the header of `spec`."""

    spec: TableSpec
    index: int
    texts: list[str]
    places: dict[str, list[int]]  # for each column found, the cells that name it equally well

    @property
    def missing(self) -> list[Column]:
        return [column for column in self.spec.columns if column.required and column.name not in self.places]


def synonyms(spec: TableSpec, column: Column) -> tuple[str, ...]:
    listed = vocabulary("headers").get(_SAME_HEADERS.get(spec.name, spec.name), {}).get(column.name, ())
    own = (column.name, *column.headers, *listed)
    # Beside a column of codes, one headed "station" holds names.
    return (*own[1:7], own[0], *own[7:]) if (spec.name, column.name) == ("stations", "station") else own


def best_header(rows: Sequence[Row], specs: Sequence[TableSpec], spelling: Spelling) -> Header:
    """The row and the spec with most columns in common. The earlier wins a tie."""
    ranks = [_ranks(spec, spelling) for spec in specs]
    found = []
    for index, row in enumerate(rows[:HEADER_ROWS] or [[]]):
        for spec, known in zip(specs, ranks, strict=True):
            texts = _texts(row, rows[index - 1] if index else (), known)
            found.append(Header(spec, index, texts, _places(texts, spec, known, spelling)))
        if any(len(header.places) >= _SURE and not header.missing for header in found[-len(specs) :]):
            break
    return max(found, key=lambda header: len(header.places))


@lru_cache(maxsize=4096)
def _readings(text: str) -> tuple[str, ...]:
    """The folded header, then the same with each further unit cut from its end."""
    words, readings = list(header_words(text)), [fold(text[:LONGEST_HEADER])]
    while words:
        readings.append("".join(words))
        if words.pop() not in unit_words():
            break
    return tuple(reading for reading in readings if reading)


def _ranks(spec: TableSpec, spelling: Spelling) -> dict[str, dict[str, int]]:
    """For each folded header, the columns it can name and how well. The user's own word replaces all others."""
    chosen = spelling.columns.get(spec.name, {})
    ranks: dict[str, dict[str, int]] = {}
    for column in spec.columns:
        for rank, text in enumerate(() if column.name in chosen else synonyms(spec, column)):
            ranks.setdefault(fold(text), {}).setdefault(column.name, rank)
    return ranks | {fold(text): {name: 0} for name, text in chosen.items()}


def _named(text: str, ranks: dict[str, dict[str, int]]) -> dict[str, int]:
    return next((ranks[reading] for reading in _readings(text) if reading in ranks), {})


def _texts(row: Row, above: Row, ranks: dict[str, dict[str, int]]) -> list[str]:
    """The row's cells, each joined to the group name over it where only that makes it a known header."""
    texts, group = [], ""
    for k, cell in enumerate(row):
        over = (above[k] if k < len(above) else None) or ""
        text, group = " ".join((cell or "").split()), over or group
        joined = " ".join(f"{group if text else over} {text}".split())
        texts.append(joined if not _named(text, ranks) and _named(joined, ranks) else text)
    return texts


def _places(
    texts: list[str], spec: TableSpec, ranks: dict[str, dict[str, int]], spelling: Spelling
) -> dict[str, list[int]]:
    free = {k: named for k, text in enumerate(texts) if (named := _named(text, ranks))}
    places = {}
    for name in (column.name for column in spec.columns):
        # Of a rate with VAT and one without, the second needs no conversion.
        rivals = {k: (named[name], has_vat(texts[k])) for k, named in free.items() if name in named}
        if name not in spelling.columns.get(spec.name, {}):
            rivals = {k: rank for k, rank in rivals.items() if not wrong_unit(spec, name, texts[k])}
        if rivals:
            places[name] = [k for k, rank in rivals.items() if rank == min(rivals.values())]
            free = {k: named for k, named in free.items() if k not in places[name]}
    return places

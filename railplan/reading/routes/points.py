"""Numbers the places that the network's files name: first the stations, then junctions and transit points.

A place that is none of the stations is no error here, since track runs through places where nothing is loaded.
"""

import re
from collections import defaultdict
from functools import partial

import polars as pl

from railplan.model.messages import say
from railplan.reading.directory import Directory
from railplan.reading.table import Table
from railplan.reading.words import fold, nearest, quoted

_NAME_AND_CODE = re.compile(r".*\(\s*([0-9]{2,6})\s*\)")
_NEAR_MISS = 85  # similarity, of 100, from which a name is taken for a slip
_DEAD_ENDS_TRIED = 500  # each is compared with every station's name


def _is_code(text: str) -> bool:
    return text.isascii() and text.isdigit()


def _bare(text: str) -> str:
    """The code of "NAME (code)", or the text itself."""
    return match[1] if (match := _NAME_AND_CODE.fullmatch(text)) else text


def _key(text: str) -> str:
    """What all spellings of a place share: a code without the zeros that Excel drops, or a folded name."""
    return text.lstrip("0") if _is_code(text) else fold(text) or text


class Points:
    def __init__(self, stations: pl.DataFrame) -> None:
        self.stations = stations.height
        self._directory = Directory(stations)
        self._numbers = {code: number for number, code in enumerate(stations["station"])}
        self._by_code: dict[str, set[str]] = defaultdict(set)
        self._by_stem: dict[str, set[str]] = defaultdict(set)  # codes without their check digit
        for code in filter(_is_code, self._numbers):
            self._by_code[_key(code)].add(code)
            if len(code) == 6:
                self._by_stem[_key(code[:5])].add(code)
        self._others: dict[str, int] = {}

    def __len__(self) -> int:
        return self.stations + len(self._others)

    def links(self, table: Table, first: str, second: str) -> pl.DataFrame:
        """The table's `origin`, `destination` and `km`, by number. An ambiguous place goes to `table.errors`."""
        found = self._found(pl.concat([table.frame[first], table.frame[second]]))
        ambiguous = pl.Series([text for text, codes in found.items() if len(codes) > 1], dtype=pl.String)
        for column in (first, second):
            table.error(pl.col(column).is_in(ambiguous.implode()), column, partial(self._ambiguity, found, column))
        return self._links(table.frame, first, second, found)

    def numbered(self, rows: pl.DataFrame, first: str = "origin", second: str = "destination") -> pl.DataFrame:
        """As `links`, for rows that have been checked. A name that a new station has made ambiguous is left out."""
        return self._links(rows, first, second, self._found(pl.concat([rows[first], rows[second]]))).drop_nulls()

    def numbers(self, places: pl.Series) -> pl.Series:
        return self._numbered(places, self._found(places))

    def _found(self, places: pl.Series) -> dict[str, set[str]]:
        texts = places.drop_nulls().unique().sort().to_list()
        by_stem = self._lacks_check_digits([code for code in map(_bare, texts) if _is_code(code)])
        return {text: self._stations_meant(text, by_stem) for text in texts}

    def _links(self, rows: pl.DataFrame, first: str, second: str, found: dict[str, set[str]]) -> pl.DataFrame:
        origin, destination = (self._numbered(rows[column], found) for column in (first, second))
        return pl.DataFrame({"origin": origin, "destination": destination, "km": rows["km"]})

    def _numbered(self, places: pl.Series, found: dict[str, set[str]]) -> pl.Series:
        numbers = {
            text: self._numbers[min(codes)] if codes else self._others.setdefault(_key(_bare(text)), len(self))
            for text, codes in found.items()
            if len(codes) < 2
        }
        return places.replace_strict(numbers, default=None, return_dtype=pl.Int64).cast(pl.Int64)

    def warn_of_slips(self, table: Table, links: pl.DataFrame) -> None:
        """A misspelt station passes for a junction, but one that only a single section leads to."""
        ends = pl.concat([links["origin"], links["destination"]])
        dead_ends = ends.filter(ends.is_unique() & (ends >= self.stations)).implode()
        names = {fold(name): name for name in self._directory.names.values() if name}
        for column in ("origin", "destination"):
            rows = table.frame.filter(links[column].is_in(dead_ends)).head(_DEAD_ENDS_TRIED)
            for row, text in rows.select("row", column).iter_rows():
                if near := [quoted(names[name]) for name in nearest(fold(text), names, cutoff=_NEAR_MISS)]:
                    cause = say("routes.dead_end", place=quoted(text), near=near)
                    table.warn(pl.col("row") == row, column, cause)

    def _lacks_check_digits(self, codes: list[str]) -> bool:
        """A file's codes are all of one form: the one that finds more of the stations."""
        as_stems, as_codes = (sum(_key(code) in index for code in codes) for index in (self._by_stem, self._by_code))
        return as_stems > as_codes and max(map(len, codes)) <= 5

    def _stations_meant(self, text: str, by_stem: bool) -> set[str]:
        """Unlike in a case's tables, a short code is never tried both ways: it may be a junction's."""
        if text in self._numbers:
            return {text}
        if _is_code(code := _bare(text)):
            return (self._by_stem if by_stem else self._by_code).get(_key(code), set())
        return self._directory.candidates(text)

    def _ambiguity(self, found: dict[str, set[str]], column: str, row: dict[str, str]) -> str:
        return say(
            "routes.ambiguous", place=quoted(row[column]), stations=self._directory.described(found[row[column]])
        )

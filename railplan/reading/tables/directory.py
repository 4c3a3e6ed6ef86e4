"""Finds the station that a cell means: by code, by name, or as NAME (code)."""

import re
import unicodedata
from collections import defaultdict
from typing import TYPE_CHECKING

import polars as pl

from railplan.reading.source import listing
from railplan.reading.words import did_you_mean, fold, nearest, quoted

if TYPE_CHECKING:  # a quote looks up stations too, and must start quickly
    from railplan.reading.table import Table

_NAME_AND_CODE = (
    re.compile(r"(?P<name>.*?)\s*[(\[]\s*(?P<code>[^()\[\]]+?)\s*[)\]]"),
    re.compile(r"(?P<name>.*\D)[\s,]+(?P<code>\d{6})"),
    re.compile(r"(?P<code>\d{5,6})[\s,(-]+(?P<name>\D.*?)\)?"),
)
_MOST_SPELLINGS = 200_000  # a column with more distinct unknown values is not a column of stations
_MOST_SUGGESTED = 300  # a search for like names takes about a millisecond


class Directory:
    """The stations of a case. Made from None, it knows nothing and objects to nothing."""

    def __init__(self, stations: pl.DataFrame | None) -> None:
        self.usable = stations is not None
        rows = [] if stations is None else stations.select("station", "name", "railway").drop_nulls("station").rows()
        self.names: dict[str, str | None] = {code: name for code, name, _ in rows}
        self.railways: dict[str, str] = {code: railway for code, _, railway in rows if railway}
        self._by_name: dict[str, set[str]] = defaultdict(set)
        self._by_digits: dict[str, set[str]] = defaultdict(set)
        self._causes: dict[str, str] = {}
        for code, name in self.names.items():
            for text in (name, code):
                if text and not fold(text).isdigit():
                    self._by_name[fold(text)].add(code)
            for digits in _other_spellings(code):
                self._by_digits[digits].add(code)

    def candidates(self, text: str) -> set[str]:
        """The stations that the text can mean. It is resolved where there is exactly one."""
        if found := self._by_code(text) or self._named(text):
            return found
        coded, named = self._halves(text)
        return (coded & named or coded | named) if coded else set()

    def codes(self, cells: pl.Series) -> pl.Series:
        """The code for each cell; null where there is not exactly one."""
        distinct = cells.unique().drop_nulls()
        others = distinct.filter(~distinct.is_in(list(self.names)))
        if not self.usable or others.is_empty():
            return cells
        found = {text: self.candidates(text) for text in others.head(_MOST_SPELLINGS)}
        codes = {code: code for code in self.names} | {text: min(one) for text, one in found.items() if len(one) == 1}
        return cells.replace_strict(codes, default=None, return_dtype=pl.String) if codes else cells.clear(cells.len())

    def resolve(self, table: "Table", column: str) -> None:
        """Puts codes in a column of the table, with an error for each cell that has none."""
        cells = table.frame[column]
        codes = self.codes(cells)
        if codes is not cells:
            table.error(codes.is_null() & cells.is_not_null(), column, lambda row: self.cause(row[column]))
            table.frame = table.frame.with_columns(codes.alias(column))
            if changed := (codes != cells).sum():
                table.source.notes.append(f"{column}: {changed:,} cells matched by name or by a shortened code")

    def cause(self, text: str) -> str:
        """Why the text is not resolved."""
        if text not in self._causes:
            found = self.candidates(text)
            if len(found) > 1:
                self._causes[text] = f"{quoted(text)} can mean {self.described(found)}. Give the full code."
            else:
                like = self.like(text) if len(self._causes) < _MOST_SUGGESTED else []
                self._causes[text] = f"no station {quoted(text)}.{did_you_mean(like)}"
        return self._causes[text]

    def described(self, codes: set[str]) -> str:
        return listing([self._describe(code) for code in sorted(codes)], " or ")

    def _describe(self, code: str) -> str:
        return f"{self.names[code]} ({code})" if self.names[code] else code

    def _by_code(self, text: str) -> set[str]:
        digits = re.sub(r"[.,]0{1,2}$| ", "", unicodedata.normalize("NFKC", text))
        digits = re.sub(r"^(\d)[.,](\d{5})[eE]\+?0?5$", r"\1\2", digits)  # 8.64207E+05 has all its digits
        return {text} & self.names.keys() or {digits} & self.names.keys() or self._by_digits.get(digits, set())

    def _named(self, text: str) -> set[str]:
        bare = re.sub(r"(?i)^(станция |ст\.|ст )", "", text)
        return self._by_name.get(fold(text)) or self._by_name.get(fold(bare), set())

    def _halves(self, text: str) -> tuple[set[str], set[str]]:
        for form in _NAME_AND_CODE:
            if (parts := form.fullmatch(text)) and (coded := self._by_code(parts["code"])):
                return coded, self._named(parts["name"])
        return set(), set()

    def like(self, text: str) -> list[str]:
        name = fold(re.sub(r"\(\d+\)", "", text))
        if name.isdigit():
            return [self._describe(code) for code in nearest(name, self.names, limit=2, cutoff=80)]
        begun = sorted(known for known in self._by_name if len(name) > 3 and known.startswith(name))
        names = dict.fromkeys([*nearest(name, self._by_name, limit=3, cutoff=72), *begun])
        return [self._describe(code) for known in names for code in sorted(self._by_name[known])][:3]


def _other_spellings(code: str) -> set[str]:
    """A six-digit code without its leading zeros, its check digit, or both; a shorter one with its zeros back."""
    if not (code.isascii() and code.isdigit()):
        return set()
    if len(code) == 6:
        return {code.lstrip("0"), code[:5], code[:5].lstrip("0")}
    return {code.zfill(6)} if len(code) in (4, 5) else set()

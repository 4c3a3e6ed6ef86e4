"""Finds the station that a cell means: by code, by name, as NAME (code), or by name with its railway after it."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import polars as pl

from railplan.reading.names import is_known_railway, named, railway_key, station_key, without_remark
from railplan.reading.words import did_you_mean, either, fold, nearest, pattern, quoted, unaliased
from railplan.tables.model import Spelling
from railplan.text.catalogue import say

if TYPE_CHECKING:  # a quote looks up stations too, and must start quickly
    from railplan.reading.table import Table

_NAME_AND_CODE = (
    re.compile(r"(?P<name>.*?)\s*[(\[]\s*(?P<code>[^()\[\]]+?)\s*[)\]]"),
    re.compile(r"(?P<name>.*\D)[\s,]+(?P<code>\d{6})"),
    re.compile(r"(?P<code>\d{5,6})[\s,(-]+(?P<name>\D.*?)\)?"),
)
_LONGEST_NAME = 200
_MOST_SPELLINGS = 200_000  # a column with more distinct unknown values is not a column of stations
_MOST_SUGGESTED = 300  # a search for like names takes about a millisecond
_ALIKE = 60  # similarity, of 100, from which a name may be a short form of another


class Directory:
    """The stations of a case. Made from None, it knows nothing and objects to nothing."""

    def __init__(self, stations: pl.DataFrame | None, spelling: Spelling | None = None) -> None:
        self.usable, self._spelling = stations is not None, spelling or Spelling()
        rows = [] if stations is None else stations.select("station", "name", "railway").drop_nulls("station").rows()
        self.names: dict[str, str | None] = {code: name for code, name, _ in rows}
        self.railways: dict[str, str] = {code: railway for code, _, railway in rows if railway}
        self._route_ends = pl.DataFrame()  # of several stations with one name, the only one of these is meant
        self.chosen: dict[str, str] = {}  # each text that was settled so
        self.unknown = Counter[str]()  # each text that was needed and not resolved, with its cells
        self._suggestions: dict[str, list[str]] = {}

    def learn_routes(self, ends: pl.DataFrame) -> None:
        self._route_ends = ends
        vars(self).pop("_routed", None)

    def candidates(self, text: str) -> set[str]:
        """The stations that the text can mean. It is resolved where there is exactly one."""
        plain = unaliased(text, "stations", self._spelling)[:_LONGEST_NAME]
        found = self._by_code(plain) or self._named(plain)
        if not found and (halves := self._halves(plain)):
            coded, by_name = halves
            if coded and by_name and not coded & by_name:
                return coded | by_name
            found = coded & by_name or coded or by_name
        if len(found) > 1 and len(found & self._routed) == 1:
            self.chosen[text] = min(found & self._routed)
            return found & self._routed
        return found

    def railways_named(self, text: str) -> set[str]:
        return named(unaliased(text, "railways", self._spelling), self._railway_names, railway_key)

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
        """Puts codes in a column of the table, with an error for each cell that has none.

        A lenient column keeps such a cell as it is, with a warning.
        """
        cells = table.frame[column]
        codes = self.codes(cells)
        if codes is not cells:
            unknown = codes.is_null() & cells.is_not_null()
            is_lenient = table.source.spec[column].lenient
            (table.warn if is_lenient else table.error)(unknown, column, lambda row: self.cause(row[column]))
            self.unknown.update(dict(cells.filter(unknown).rename("text").value_counts().iter_rows()))
            table.change((codes.fill_null(cells) if is_lenient else codes).alias(column))
            if changed := (codes != cells).sum():
                table.source.notes.append(say("stations.matched", column=column, count=changed))

    def cause(self, text: str) -> str:
        """Why the text is not resolved."""
        if len(found := self.candidates(text)) > 1:
            return say("stations.ambiguous", text=quoted(text), choices=self.described(found))
        return say("stations.unknown", text=quoted(text), hint=did_you_mean(self.like(text)))

    def described(self, codes: Iterable[str]) -> str:
        return either([self._describe(code) for code in sorted(codes)])

    def like(self, text: str) -> list[str]:
        return [self._describe(code) for code in self.suggestions(text)]

    def suggestions(self, text: str) -> list[str]:
        """The codes of up to three stations of which the text may be a misspelling."""
        if text not in self._suggestions and len(self._suggestions) < _MOST_SUGGESTED:
            name = fold(re.sub(r"\(\d+\)", "", text))
            begun = sorted(known for known in self._by_name if len(name) > 3 and known.startswith(name))
            names = dict.fromkeys([*nearest(name, self._by_name, limit=3, cutoff=72), *begun])
            by_name = [code for known in names for code in sorted(self._by_name[known])][:3]
            self._suggestions[text] = nearest(name, self.names, limit=2, cutoff=80) if name.isdigit() else by_name
        return self._suggestions.get(text, [])

    def _describe(self, code: str) -> str:
        return f"{self.names[code]} ({code})" if self.names[code] else code

    def _index(self, key: Callable[[str], str]) -> dict[str, set[str]]:
        index = defaultdict(set)
        for code, name in self.names.items():
            for text in (text for text in (name, code) if text and any(map(str.isalpha, text))):
                index[key(text)].add(code)
        return dict(index)

    @cached_property
    def _routed(self) -> set[str]:
        return {code for end in self._route_ends for code in end.unique().drop_nulls()}

    @cached_property
    def _by_name(self) -> dict[str, set[str]]:
        return self._index(fold)

    @cached_property
    def _by_key(self) -> dict[str, set[str]]:
        return self._index(station_key)

    @cached_property
    def _by_digits(self) -> dict[str, set[str]]:
        index = defaultdict(set)
        for code in self.names:
            for digits in _other_spellings(code):
                index[digits].add(code)
        return dict(index)

    @cached_property
    def _railway_names(self) -> set[str]:
        return set(self.railways.values())

    def _by_code(self, text: str) -> set[str]:
        digits = _digits(text)
        return {text} & self.names.keys() or {digits} & self.names.keys() or self._by_digits.get(digits, set())

    def _named(self, text: str) -> set[str]:
        bare = re.sub(r"(?i)^(станция |ст\.|ст )", "", text)
        return self._just_named(text) or self._just_named(bare) or self._before_railway(bare)

    def _just_named(self, text: str) -> set[str]:
        return self._by_name.get(fold(text)) or self._by_key.get(station_key(text), set())

    def _before_railway(self, text: str) -> set[str]:
        """As "Бета, КЗХ" or "Бета Окт. ж.д.". In "Бета Сев." the last word may as well be part of another name."""
        for gap in reversed(list(re.finditer(r"\s*[,(/\[]\s*|\s+", text))):
            found, tail = self._just_named(text[: gap.start()]), text[gap.end() :].strip(")] ")
            railways = self.railways_named(tail) if found else set()
            if on_it := {code for code in found if self.railways.get(code) in railways}:
                return on_it
            is_marked = re.search(pattern("railway_word"), tail) or tail.lower().endswith("жд")
            is_apart = gap[0].strip() or re.fullmatch(r"(?!СЕВ|ГОР)[А-Я]{3}", tail)
            if found and (is_marked or (is_apart and (railways or is_known_railway(tail)))):
                # A station that is known to be on another railway is a namesake.
                is_sure = bool(railways) or is_known_railway(tail)
                return {code for code in found if not (is_sure and is_known_railway(self.railways.get(code, "")))}
        return set()

    def _halves(self, text: str) -> tuple[set[str], set[str]] | None:
        """The stations that the code can mean and those that the name can, as far as neither rules the other out."""
        for parts in filter(None, (form.fullmatch(text) for form in _NAME_AND_CODE)):
            name, digits = unaliased(parts["name"], "stations", self._spelling), _digits(parts["code"])
            coded, by_name = self._by_code(parts["code"]), self._by_code(name) or self._named(name)
            # A shortened code is weak evidence: it may be that of a station which the case lacks.
            coded = {code for code in coded if code in (digits, parts["code"]) or self._may_be(code, name)}
            if coded:
                return coded, by_name
            if digits.isdigit():  # a station with another code is a namesake, unless the user says that it is this one
                return set(), {code for code in by_name if name != parts["name"] or not _other_spellings(code)}
        return None

    def _may_be(self, code: str, name: str) -> bool:
        from rapidfuzz import fuzz

        own, said = fold(without_remark(self.names[code] or "")), fold(name)
        return not own or not said or own.isascii() != said.isascii() or fuzz.partial_ratio(own, said) >= _ALIKE


def _digits(text: str) -> str:
    digits = re.sub(r"[.,]0{1,2}$| ", "", unicodedata.normalize("NFKC", text))
    return re.sub(r"^(\d)[.,](\d{5})[eE]\+?0?5$", r"\1\2", digits)  # 8.64207E+05 has all its digits


def _other_spellings(code: str) -> set[str]:
    """A six-digit code without its leading zeros, its check digit, or both; a shorter one with its zeros back."""
    if not (code.isascii() and code.isdigit()):
        return set()
    if len(code) == 6:
        return {code.lstrip("0"), code[:5], code[:5].lstrip("0")}
    return {code.zfill(6)} if len(code) in (4, 5) else set()

"""Finds the station that a cell means: by code, by name, as NAME (code), or by name with its railway after it."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import polars as pl
from rapidfuzz import fuzz

from railplan.model.messages import say
from railplan.model.tables.spec import Spelling
from railplan.reading.names import (
    CODE,
    PLACE_MARKS,
    at_codes,
    is_known_railway,
    members,
    named,
    paired,
    railway_key,
    station_key,
    without_remark,
)
from railplan.reading.words import (
    did_you_mean,
    either,
    fold,
    is_wildcard,
    meanings,
    nearest,
    pattern,
    quoted,
    unaliased,
)

if TYPE_CHECKING:  # a quote looks up stations too, and must start quickly
    from railplan.reading.table import Table

_NAME_AND_CODE = (
    re.compile(r"(?P<name>.*?)\s*[(\[]\s*(?P<code>[^()\[\]]+?)\s*[)\]]"),
    re.compile(r"(?P<name>.*\D)[\s,]+(?P<code>\d{6})"),
    re.compile(r"(?P<code>\d{5,6})[\s,(-]+(?P<name>\D.*?)\)?"),
)
_STATION_WORD = re.compile(r"(?i)^(станция |ст\.|ст )")
_SURE_MARKS = r"[;|]|\s(и|или|and|or)\s"  # of a list
_LONGEST_NAME = 200
_MOST_SPELLINGS = 200_000  # a column with more distinct unknown values is not a column of stations
_MOST_SUGGESTED = 300  # a search for like names takes about a millisecond
_SHORT_REMARK = 3  # letters, as in «Окт (Р)» and «Московская (РЖД)»
_SLIP = 85  # similarity, of 100, from which a name is taken for a slip
_ALIKE = 60  # similarity, of 100, from which a name may be a short form of another

Station = tuple[str, str | None]  # its code and its name


def name_and_code(station: Station) -> str:
    """As NAME (code), which a `Directory` reads back."""
    code, name = station
    return f"{name} ({code})" if name and name != code else code


def names_and_codes(stations: pl.DataFrame) -> dict[str, str]:
    """By code, in the order of the rows."""
    return {code: name_and_code((code, name)) for code, name in stations.select("station", "name").iter_rows()}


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
        self.is_open = False  # whether a station that it lacks would join, if it were given with its code
        self._suggestions: dict[str, list[str]] = {}

    def learn_routes(self, ends: pl.DataFrame) -> None:
        self._route_ends = ends
        vars(self).pop("_routed", None)

    def unaliased(self, text: str) -> str:
        return unaliased(text, "stations", self._spelling)

    def candidates(self, text: str) -> set[str]:
        """The stations that the text can mean. It is resolved where there is exactly one."""
        plain = self.unaliased(text)
        found = self._by_code(plain) or self._just_named(plain[:_LONGEST_NAME])
        if not found and (len(plain) > _LONGEST_NAME or self.is_list(plain)):
            return set()
        found = found or self._named(plain)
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
        """A railway with stations after it, as in «МСК (Бета)» or «МСК 214503», is not the whole railway."""
        text = unaliased(text, "railways", self._spelling)
        remark = text.removeprefix(without_remark(text)).strip(" ()")
        is_idle = len(remark) <= _SHORT_REMARK and remark not in self.names
        is_idle = is_idle or is_wildcard(remark) or railway_key(remark) == railway_key(without_remark(text))
        if re.search(CODE, text) or not is_idle:
            return {name for name in self.railway_names if fold(name) == fold(text)}
        return named(text, self.railway_names, railway_key)

    def members(self, text: str) -> list[str]:
        """The places that a cell lists, as they are typed. Most cells have one."""
        pieces = paired(text) or members(text, self._is_one, PLACE_MARKS)
        return [word for piece in pieces for part in at_codes(piece) for word in self._at_spaces(part)]

    def listed(self, text: str) -> list[str]:
        """The stations in a cell that most often has one, whose name may have a comma or a line break in it."""
        whole = " ".join(text.split())
        if not self.usable or whole in self.names or len(self.candidates(whole)) == 1:
            return [whole]
        plain = self.unaliased(text).replace("-\n", "-")
        is_list = self.is_list(plain) or (not self.candidates(whole) and re.search(_SURE_MARKS, plain))
        return (is_list and [" ".join(member.split()) for member in self.members(plain)]) or [whole]

    def surely_lacks(self, text: str) -> bool:
        """Whether the text is a real code or railway, and no slip or other name for one of the case's own."""
        if codes := re.findall(CODE, text):
            is_real = len(codes) == 1 and len(codes[0]) == 6 and is_valid_station_code(codes[0])
            name = re.sub(rf"[(\[]?{CODE}[)\]]?", "", text).strip()
            is_ours = self._by_code(codes[0]) or self._named(name) or self._has_two_names(name)
            return is_real and self._has_real_codes and not is_ours
        all_known = len(self.railways) == len(self.names) and all(map(is_known_railway, self.railway_names))
        return all_known and railway_key(text) in meanings("railways").values()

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
            (table.warn if is_lenient else table.refuse)(unknown, column, lambda row: self.cause(row[column]))
            self.unknown.update(dict(cells.filter(unknown).rename("text").value_counts().iter_rows()))
            table.change((codes.fill_null(cells) if is_lenient else codes).alias(column))
            if changed := (codes != cells).sum():
                table.source.notes.append(say("stations.matched", column=column, count=changed))

    def cause(self, text: str) -> str:
        """Why the text is not resolved."""
        if len(found := self.candidates(text)) > 1:
            return say("stations.ambiguous", text=quoted(text), choices=self.described(found))
        if self.is_list(self.unaliased(text)):
            return say("stations.several", text=quoted(text))
        cause = say("stations.unknown", text=quoted(text), hint=did_you_mean(self.like(text)))
        is_nameable = self.is_open and not name_and_digits(self.unaliased(text))[1]
        return say("network.if_new", cause=cause) if is_nameable else cause

    def may_be_a_slip(self, name: str) -> bool:
        """Whether the name is nearly a station's, or is how one begins."""
        said = fold(name)
        return any(known.startswith(said) for known in self._by_name) or bool(nearest(said, self._by_name, 1, _SLIP))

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
    def railway_names(self) -> set[str]:
        """Where stations may still join, a rule can name a real railway before any of them is on it."""
        own = set(self.railways.values())
        real = set(meanings("railways").values()) if self.is_open else set()
        return own | real - {railway_key(without_remark(name)) for name in own}

    @cached_property
    def _has_real_codes(self) -> bool:
        return all(re.fullmatch(r"\d{6}", code) for code in self.names)

    def is_list(self, text: str) -> bool:
        """Whether the text says more than one station's code, name and railway."""
        if len({code[:5] for code in re.findall(CODE, text)}) > 1:
            return True
        if len(parts := self.members(text)) < 2:
            return False
        found = {part: self._loosely(part) for part in parts}
        if not any(found.values()):
            return False
        others = [part for part in parts if not found[part]]
        shared = set.intersection(*filter(None, found.values()))
        codes = [part for part in others if re.search(CODE, part)]
        return bool(codes) or not any(all(self._may_go_with(code, part) for part in others) for code in shared)

    def _may_go_with(self, code: str, text: str) -> bool:
        return self._may_be(code, text) or self.railways.get(code) in self.railways_named(text)

    def _loosely(self, text: str) -> set[str]:
        return self._by_code(text) or self._named(text) or set().union(*self._halves(text) or ())

    def _is_one(self, text: str) -> bool:
        """Whether a text with a list's marks in it is one place: a long name, or a name with its code or railway."""
        if any(unaliased(text, kind, self._spelling) != text for kind in ("stations", "railways")):
            return True
        if text in self.names or text in self.railway_names or self._by_code(text):
            return True
        first, *rest = members(text, marks=PLACE_MARKS)
        if whole := self._just_named(text) or self._just_named(_STATION_WORD.sub("", text)):
            # "A, B" is a list though there is a station AB.
            is_literal = any(self.names[code] == text for code in whole)
            return is_literal or "\n" in text or not all(map(self._loosely, (first, *rest)))
        if (halves := self._halves(text)) and halves[0] & halves[1]:
            return True
        if re.search(_SURE_MARKS, text):
            return False
        if len(rest) > 1 or self._loosely(rest[0]) or not (found := self._before_railway(text)):
            return False
        railways = self.railways_named(rest[0])
        return any(self.railways.get(code) in railways for code in found) if railways else is_known_railway(rest[0])

    def _at_spaces(self, text: str) -> list[str]:
        """Only codes and railways: «Пермь Северная» is an unknown station, and not a station and a railway."""
        words = text.split()
        is_run = len(words) > 1 and any(all(map(means, words)) for means in (self._by_code, self.railways_named))
        is_one = is_run and (self._by_code(text) or self._just_named(text) or self.railways_named(text))
        return words if is_run and not is_one else [text]

    def _by_code(self, text: str) -> set[str]:
        digits = _digits(text)
        return {text} & self.names.keys() or {digits} & self.names.keys() or self._by_digits.get(digits, set())

    def _named(self, text: str) -> set[str]:
        bare = _STATION_WORD.sub("", text)
        return self._just_named(text) or self._just_named(bare) or self._before_railway(bare)

    def _just_named(self, text: str) -> set[str]:
        return self._by_name.get(fold(text)) or self._by_key.get(station_key(text), set())

    def _before_railway(self, text: str) -> set[str]:
        """As "Бета, КЗХ" or "Бета Окт. ж.д.". In "Бета Сев." the last word may as well be part of another name."""
        for gap in reversed(list(re.finditer(r"\s*[,(/\[]\s*|(?<![;\s])\s+", text))):
            found, tail = self._just_named(text[: gap.start()]), text[gap.end() :].strip(")] ")
            railways = self.railways_named(tail) if found else set()
            if on_it := {code for code in found if self.railways.get(code) in railways}:
                return on_it
            is_marked = re.search(pattern("railway_word"), tail) or tail.lower().endswith("жд")
            if found and not railways and not is_known_railway(tail) and self._named(tail):
                return set()  # a second station
            is_apart = gap[0].strip() or re.fullmatch(r"(?!СЕВ|ГОР)[А-Я]{3}", tail)
            if found and (is_marked or (is_apart and (railways or is_known_railway(tail)))):
                # A station that is known to be on another railway is a namesake.
                is_sure = bool(railways) or is_known_railway(tail)
                return {code for code in found if not (is_sure and is_known_railway(self.railways.get(code, "")))}
        return set()

    def _halves(self, text: str) -> tuple[set[str], set[str]] | None:
        """The stations that the code can mean and those that the name can, as far as neither rules the other out."""
        for parts in filter(None, (form.fullmatch(text) for form in _NAME_AND_CODE)):
            name, digits = self.unaliased(parts["name"]), _digits(parts["code"])
            coded, by_name = self._by_code(parts["code"]), self._by_code(name) or self._named(name)
            if not by_name and self._has_two_names(name):
                return None
            # A shortened code is weak evidence: it may be that of a station which the case lacks.
            coded = {code for code in coded if code in (digits, parts["code"]) or self._may_be(code, name)}
            if coded:
                return coded, by_name
            if digits.isdigit():  # a station with another code is a namesake, unless the user says that it is this one
                return set(), {code for code in by_name if name != parts["name"] or not _other_spellings(code)}
        return None

    def _has_two_names(self, text: str) -> bool:
        """As where two lines of a cell have run together."""
        halves = ((text[: gap.start()], text[gap.end() :]) for gap in re.finditer(r"\s+", text))
        return any(
            self._just_named(left) and (self._just_named(right) or self._has_two_names(right)) for left, right in halves
        )

    def _may_be(self, code: str, name: str) -> bool:
        own, said = fold(without_remark(self.names[code] or "")), fold(name)
        return not own or not said or own.isascii() != said.isascii() or fuzz.partial_ratio(own, said) >= _ALIKE


def is_valid_station_code(code: str) -> bool:
    """ESR: the sum of five digits weighted 1 to 5, modulo 11; if that is 10, weighted 3 to 7; if again 10, zero."""
    if not (len(code) == 6 and code.isascii() and code.isdigit()):
        return False
    sums = (sum(int(digit) * weight for weight, digit in enumerate(code[:5], first)) % 11 for first in (1, 3))
    return int(code[5]) == next((rest for rest in sums if rest < 10), 0)


def name_and_digits(text: str) -> tuple[str | None, str]:
    """The name in a cell, and the digits of a station's code, which may have lost some. Either may be lacking."""
    for parts in (re.fullmatch(r"(?P<name>)(?P<code>.*)", text), *(form.fullmatch(text) for form in _NAME_AND_CODE)):
        if parts and re.fullmatch(r"[0-9]{4,6}", digits := _digits(parts["code"])) and int(digits):
            return _STATION_WORD.sub("", parts["name"]).strip() or None, digits
    name = _STATION_WORD.sub("", text[:_LONGEST_NAME]).strip()
    return name if any(map(str.isalpha, name)) and "|" not in name else None, ""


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

"""Names as people type them: what two spellings of one share, and how a cell lists several."""

import re
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from itertools import pairwise

from railplan.reading.keywords import stems_of
from railplan.reading.words import fold, meanings, pattern, vocabulary, words_of

_ONES = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_ROMAN = {"x" * (number // 10) + _ONES[number % 10]: str(number) for number in range(1, 30)}
_LATIN_TWINS = str.maketrans("іх", "ix")
_SHORTEST_CUT = 3  # letters of an abbreviation that is not listed
_REMARK = re.compile(r"\s*\([^()]*\)\s*$")

Key = Callable[[str], str]

MARKS = r"[;,|\n]|(?<!\S)(?:и|или|а также|and|or)(?=\s)"
PLACE_MARKS = rf"{MARKS}|[+&•]|(?<!\bж)/|(?<=\d{{5}})\.(?=\s*\d{{5}})"  # Excel takes 214503,521707 for a fraction
CODE = r"(?<!\d)\d{5,6}(?!\d)"
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_NAMES_AND_CODES = re.compile(rf"(?s)(.+)\(({CODE}(?:[\s,;.|]+{CODE})+)\)")
_MOST_PIECES = 4  # of one name that has marks in it


@lru_cache(maxsize=2**12)
def station_key(name: str) -> str:
    """As of "Пермь II Сортировочная" and "ПЕРМЬ-2-СОРТ."."""
    first, *later = words_of(name) or ("",)
    short = meanings("station_words")
    return first + "".join(_ROMAN.get(word.translate(_LATIN_TWINS)) or short.get(word, word) for word in later)


@lru_cache(maxsize=2**12)
def railway_key(name: str) -> str:
    """As of "Октябрьская ж.д.", "Октябрьской", "01 ОКТ" and "Октябр.". Without its dot, "Октябрьск" is a station."""
    bare, known = re.sub(pattern("railway_word"), " ", name), meanings("railways")
    word = re.sub(r"(ой|ою|ую|их)$", "ая", fold(bare).strip("0123456789"))
    cut_short = _only_begun(word, known) if bare.strip().endswith(".") else None
    return known.get(word) or known.get(word.removesuffix("жд")) or cut_short or _spaced(bare) or name


def _only_begun(beginning: str, known: dict[str, str]) -> str | None:
    """The meaning of the Russian words that begin so, if they have only one."""
    meant = {name for word, name in known.items() if word.startswith(beginning)}
    return min(meant) if len(meant) == 1 and len(beginning) >= _SHORTEST_CUT and not beginning.isascii() else None


def is_known_railway(name: str) -> bool:
    return railway_key(without_remark(name)) in meanings("railways").values()


@lru_cache(maxsize=2**12)
def type_key(name: str) -> str:
    """As of "Полувагоны" and "ПВ". A plus counts, as in "T25+"."""
    words = [_type_stems().get(stem, stem) for stem in stems_of(name) if stem not in ("вагон", "wagon")]
    whole = _type_stems().get("".join(stems_of(name))) or _type_stems().get("".join(words))
    cut_short = _only_begun(fold(name), meanings("wagon_types")) if name.endswith(".") or name.isalpha() else None
    return (whole or cut_short or " ".join(words)) + "+" * name.count("+") or name


@cache
def _type_stems() -> dict[str, str]:
    types = vocabulary("words")["wagon_types"]
    return {"".join(stems_of(word)): name for name, words in types.items() for word in (name, *words)}


@lru_cache(maxsize=2**14)
def name_key(name: str) -> str:
    """As of «ООО "Транс-Уголь"» and «ТРАНСУГОЛЬ»."""
    return _spaced(re.sub(pattern("legal_form"), " ", name)) or name


@lru_cache(maxsize=2**14)
def legal_form(name: str) -> str:
    """Empty if the name has none. All joint-stock companies are one form, as they were renamed without a change."""
    found = re.search(pattern("legal_form"), name)
    return re.sub(r"^[озп]ао$", "ао", fold(found[0])) if found else ""


def without_remark(name: str) -> str:
    """As "Окт" is to "Окт (Р)"."""
    return _REMARK.sub("", name) or name


def named(text: str, known: Iterable[str], key: Key) -> set[str]:
    """The known names that a text can mean. A remark in brackets counts only where it tells two apart."""
    known = set(known)
    return (
        {text} & known
        or {name for name in known if key(name) == key(text)}
        or {name for name in known if key(without_remark(name)) == key(text)}
        or {name for name in known if key(name) == key(without_remark(text))}
    )


class WordIndex:
    """Finds names by their words, in any form and order: "Уголь каменный" has all the words of "уголь"."""

    def __init__(self, names: Iterable[str]) -> None:
        self._having: dict[str, set[str]] = {}
        for name in names:
            for stem in _words(name):
                self._having.setdefault(stem, set()).add(name)

    def narrower(self, text: str) -> set[str]:
        """The names that have all the words of the text."""
        return set.intersection(*sorted((self._having.get(stem, set()) for stem in _words(text)), key=len))

    def wider(self, text: str) -> set[str]:
        """The names whose words the text has all of."""
        words = _words(text)
        return {name for stem in words for name in self._having.get(stem, ()) if _words(name) <= words}


def _words(name: str) -> set[str]:
    return set(stems_of(name)) or {name}


def _spaced(text: str) -> str:
    """Folded, but with "R1-1" apart from "R11"."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words_of(text)))


def members(text: str, is_one: Callable[[str], bool] = lambda _: False, marks: str = MARKS) -> list[str]:
    """The text between the marks that stand outside brackets. Neighbours stay together where they are one name."""
    masked = _BRACKETS.sub(lambda inside: "_" * len(inside[0]), text)
    edges = [0, *(at for mark in re.finditer(marks, masked, re.IGNORECASE) for at in mark.span()), len(text)]
    spans = [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if text[start:end].strip()]
    found, first = [], 0
    while first < len(spans):
        runs = [text[spans[first][0] : end].strip() for _, end in spans[first : first + _MOST_PIECES]]
        more = next((k for k in range(len(runs) - 1, 0, -1) if is_one(runs[k])), 0)
        found.append(runs[more])
        first += more + 1
    return found


def paired(text: str) -> list[str] | None:
    """A column of names beside one of codes gives "A, B (214503, 521707)"."""
    if both := _NAMES_AND_CODES.fullmatch(text):
        names, codes = members(both[1]), re.findall(CODE, both[2])
        if len(names) == len(codes):
            return [f"{name} ({code})" for name, code in zip(names, codes, strict=True)]
    return None


def at_codes(text: str) -> list[str]:
    """Codes with only spaces between them, each with its name or not. A range, 214503 - 521707, is left whole."""
    codes = list(re.finditer(rf"{CODE}[)\]]?", text))
    gaps = [text[before.end() : after.start()] for before, after in pairwise(codes)]
    if not gaps or not all(re.fullmatch(r"\s+|\s+(?!(по|до|to)\s)\w.*", gap) for gap in gaps):
        return [text]
    is_code_first = codes[0].start() == 0
    cuts = [code.start() for code in codes[1:]] if is_code_first else [code.end() for code in codes[:-1]]
    return [text[start:end].strip() for start, end in pairwise([0, *cuts, len(text)])]

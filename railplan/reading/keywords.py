"""Reduces a phrase to its meaning: a set of keywords, whatever its language, word forms, word order and abbreviations.

"Кол-во ваг." and "Number of wagons" are both {count, wagon}. `keywords.toml` lists the words that mean the same.
"""

import re
import unicodedata
from collections import defaultdict
from functools import cache, lru_cache

import snowballstemmer

from railplan.reading.words import vocabulary, words_of

LONGEST_HEADER = 200
_SHORTEST_CUT = 3  # letters of an abbreviation that is not listed
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]?")
_HUMPS = re.compile(r"(?<=[a-zа-я]{2})(?=[A-ZА-Я])")

Keywords = frozenset[str]


@lru_cache(maxsize=2**14)
def keywords_of(text: str) -> Keywords:
    plain = _HUMPS.sub(" ", text[:LONGEST_HEADER].replace("№", " номер ").replace("#", " номер "))
    plain = unicodedata.normalize("NFKC", plain).casefold().replace("_", " ")
    for replacement, spelling in vocabulary("keywords")["rewritten"].items():
        plain = re.sub(spelling, replacement, plain)
    return frozenset(_keyword(word) for word in words_of(plain) if word not in vocabulary("keywords")["fillers"])


def main_keywords(text: str) -> Keywords:
    """The keywords outside brackets, if there are any."""
    return keywords_of(_BRACKETS.sub(" ", text[:LONGEST_HEADER])) or keywords_of(text)


@lru_cache(maxsize=2**14)
def stems_of(text: str) -> tuple[str, ...]:
    """For names, such as those of cargoes, whose words have no synonyms."""
    return tuple(map(_stem, words_of(text)))


@lru_cache(maxsize=2**14)
def _stem(word: str) -> str:
    # A stemmer keeps state as it works, so threads cannot share one.
    return str(snowballstemmer.stemmer("english" if word.isascii() else "russian").stemWord(word))


def _keyword(word: str) -> str:
    if word.isdigit():
        return word
    return _listed().get(word) or _by_stem().get(_stem(word)) or _cut_short(word) or _stem(word)


@cache
def _listed() -> dict[str, str]:
    return {
        words_of(word)[0]: keyword
        for keyword, words in vocabulary("keywords")["keywords"].items()
        for word in (keyword, *words)
    }


@cache
def _by_stem() -> dict[str, str]:
    """A stem that two keywords share, as "loaded" and "loading" do, goes to the one that is listed first."""
    return {_stem(word): keyword for word, keyword in reversed(_listed().items()) if len(word) > _SHORTEST_CUT - 1}


def _cut_short(word: str) -> str | None:
    """Russian abbreviations end in a consonant."""
    if word.isascii() or word[-1] in "аеиоуыэюяьй":
        return None
    keywords = _by_beginning().get(word, set())
    return min(keywords) if len(keywords) == 1 else None


@cache
def _by_beginning() -> dict[str, set[str]]:
    found = defaultdict(set)
    for word, keyword in _listed().items():
        for length in range(_SHORTEST_CUT, len(word) - 1):
            found[word[:length]].add(keyword)
    return found

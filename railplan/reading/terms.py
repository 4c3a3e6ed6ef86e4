"""Reduces a phrase to its meaning: a set of terms, whatever its language, word forms, word order and abbreviations.

"Кол-во ваг." and "Number of wagons" are both {count, wagon}. `terms.toml` lists the words that mean the same.
"""

import re
import unicodedata
from collections import defaultdict
from functools import cache, lru_cache

from railplan.reading.words import vocabulary, words_of

LONGEST_HEADER = 200
_SHORTEST_CUT = 3  # letters of an abbreviation that is not listed
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]?")
_HUMPS = re.compile(r"(?<=[a-zа-я]{2})(?=[A-ZА-Я])")

Terms = frozenset[str]


@lru_cache(maxsize=2**14)
def terms_of(text: str) -> Terms:
    plain = _HUMPS.sub(" ", text[:LONGEST_HEADER].replace("№", " номер ").replace("#", " номер "))
    plain = unicodedata.normalize("NFKC", plain).casefold().replace("_", " ")
    for replacement, spelling in vocabulary("terms")["rewritten"].items():
        plain = re.sub(spelling, replacement, plain)
    return frozenset(_term(word) for word in words_of(plain) if word not in vocabulary("terms")["fillers"])


def main_terms(text: str) -> Terms:
    """The terms outside brackets, if there are any."""
    return terms_of(_BRACKETS.sub(" ", text[:LONGEST_HEADER])) or terms_of(text)


@lru_cache(maxsize=2**14)
def stems_of(text: str) -> tuple[str, ...]:
    """For names, such as those of cargoes, whose words have no synonyms."""
    return tuple(map(_stem, words_of(text)))


@lru_cache(maxsize=2**14)
def _stem(word: str) -> str:
    import snowballstemmer

    # A stemmer keeps state as it works, so threads cannot share one.
    return str(snowballstemmer.stemmer("english" if word.isascii() else "russian").stemWord(word))


def _term(word: str) -> str:
    if word.isdigit():
        return word
    return _listed().get(word) or _by_stem().get(_stem(word)) or _cut_short(word) or _stem(word)


@cache
def _listed() -> dict[str, str]:
    return {words_of(word)[0]: term for term, words in vocabulary("terms")["terms"].items() for word in (term, *words)}


@cache
def _by_stem() -> dict[str, str]:
    """A stem that two terms share, as "loaded" and "loading" do, goes to the one that is listed first."""
    return {_stem(word): term for word, term in reversed(_listed().items()) if len(word) > _SHORTEST_CUT - 1}


def _cut_short(word: str) -> str | None:
    """Russian abbreviations end in a consonant."""
    if word.isascii() or word[-1] in "аеиоуыэюяьй":
        return None
    terms = _by_beginning().get(word, set())
    return min(terms) if len(terms) == 1 else None


@cache
def _by_beginning() -> dict[str, set[str]]:
    found = defaultdict(set)
    for word, term in _listed().items():
        for length in range(_SHORTEST_CUT, len(word) - 1):
            found[word[:length]].add(term)
    return found

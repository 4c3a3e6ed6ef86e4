"""The English and Russian words that are understood, and the form in which typed text is compared."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

_LONGEST_QUOTE = 60


@cache
def vocabulary(name: str) -> dict[str, Any]:
    """The contents of a TOML file beside this one."""
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


def words_of(text: str) -> tuple[str, ...]:
    """The words and numbers of a text, whatever its case, punctuation and use of ё."""
    return tuple(re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", text).casefold().replace("ё", "е")))


@lru_cache(maxsize=2**14)
def fold(text: str) -> str:
    """The text reduced to what two spellings of one name share."""
    return "".join(words_of(text))


@cache
def meanings(group: str) -> dict[str, str]:
    """For a section of `words.toml`: each folded word, and the key under which it stands."""
    return {fold(word): key for key, words in vocabulary("words")[group].items() for word in (key, *words)}


def is_wildcard(text: str) -> bool:
    """Whether a cell says "any", which is what an empty one means."""
    return text in ("-", "–", "—", "*") or fold(text) in meanings("wildcards")


def pattern(name: str) -> str:
    """A regular expression of `words.toml`, valid for both Python and Polars."""
    return str(vocabulary("words")["patterns"][name])


def quoted(value: object) -> str:
    """A user's value as a message shows it: short, on one line, with no terminal codes."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value)[: _LONGEST_QUOTE + 1])
    return f'"{text[:_LONGEST_QUOTE]}…"' if len(text) > _LONGEST_QUOTE else f'"{text}"'


def figure(number: float) -> str:
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e15 and number == int(number) else f"{number:.10g}"


def nearest(text: str, choices: Iterable[str], limit: int = 1, cutoff: int = 70) -> list[str]:
    """The choices that `text` may be a misspelling of, the likeliest first."""
    from rapidfuzz import fuzz, process

    found = process.extract(text, sorted(choices), scorer=fuzz.ratio, limit=limit, score_cutoff=cutoff)
    return [choice for choice, _, _ in found]


def did_you_mean(choices: list[str]) -> str:
    return f" Did you mean {' or '.join(choices)}?" if choices else ""

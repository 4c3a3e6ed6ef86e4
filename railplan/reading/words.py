"""The English and Russian words that are understood, and the form in which typed text is compared."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from rapidfuzz import fuzz, process

from railplan.model.messages import Message, say
from railplan.model.tables.spec import Spelling

_LONGEST_QUOTE = 60
_LISTED = 12
_CYRILLIC_TWINS = str.maketrans("abcehkmoptxy", "авсенкмортху")


@cache
def vocabulary(name: str) -> dict[str, Any]:
    """The contents of a TOML file beside this one."""
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


def words_of(text: str) -> tuple[str, ...]:
    """The words and numbers of a text, whatever its case, punctuation and use of ё."""
    words = re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", text).casefold().replace("ё", "е"))
    # A Latin letter in a Russian word was typed for the letter that it looks like.
    return tuple(word if word.isascii() else word.translate(_CYRILLIC_TWINS) for word in words)


@lru_cache(maxsize=2**14)
def fold(text: str) -> str:
    """The text reduced to what two spellings of one name share."""
    return "".join(words_of(text))


@cache
def meanings(group: str) -> dict[str, str]:
    """For a section of `words.toml`: each folded word, and the key under which it stands."""
    return {fold(word): key for key, words in vocabulary("words")[group].items() for word in (key, *words)}


def first_fit(group: str, text: str, file: str = "words") -> str | None:
    """For a section of a vocabulary that holds patterns: the key of the first one that the text has."""
    return next((key for key, spelling in vocabulary(file)[group].items() if re.search(spelling, text)), None)


def unaliased(text: str, kind: str, spelling: Spelling) -> str:
    """What the user's `aliases` say that the text means, among names of this kind or among all."""
    key = alias_key(text)
    return spelling.aliases.get(kind, {}).get(key) or spelling.aliases.get("", {}).get(key, text)


def alias_key(text: str) -> str:
    """Folding alone would make one name of «согласована» and «согласована?», and of any two signs."""
    return (fold(text) or text.strip().replace(".", "…")) + "?" * ("?" in text)


def is_wildcard(text: str) -> bool:
    """Whether a cell says "any", which is what an empty one means."""
    return re.search(pattern("anything"), text.strip()) is not None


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
    found = process.extract(text, sorted(choices), scorer=fuzz.ratio, limit=limit, score_cutoff=cutoff)
    return [choice for choice, _, _ in found]


def listing(items: Sequence[object], most: int = _LISTED) -> Message:
    if len(items) > most:
        return say("reading.and_more", items=list(items[:most]), count=len(items) - most)
    return say("reading.items", items=list(items))


def either(choices: Sequence[str]) -> str:
    if len(choices) > _LISTED:
        return listing(choices)
    return choices[0] if len(choices) == 1 else say("reading.either", first=list(choices[:-1]), last=choices[-1])


def did_you_mean(choices: Sequence[str]) -> str:
    """A sentence to append, with its space."""
    return say("reading.did_you_mean", choices=either(choices)) if choices else ""

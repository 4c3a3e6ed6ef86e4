"""The units that stand with a header, and whether they suit its column: a rate a day is no rate a wagon."""

import re
from functools import cache

from railplan.reading.words import pattern, vocabulary, words_of
from railplan.tables.model import TableSpec

LONGEST_HEADER = 200
_STATED_PERCENT = r"\d[\d.,]*\s*%"


def header_words(text: str) -> tuple[str, ...]:
    text = re.sub(r"(?i)\bт\.\s*р\b", "тыс руб", text[:LONGEST_HEADER])
    return words_of(re.sub(rf"(?i)в\s*т\.?\s*ч\b|{_STATED_PERCENT}|\b1(?=\s*(ваг|wagon))", " ", text))


@cache
def unit_words() -> dict[str, str]:
    """Each word of a unit, and what it measures."""
    return {word: measure for measure, words in vocabulary("words")["units"].items() for word in words}


def is_units(text: str) -> bool:
    """Whether a text is no more than units, such as "руб/ваг, в т.ч. НДС 22%"."""
    return all(word in unit_words() for word in header_words(text))


def measures(text: str) -> set[str]:
    return {unit_words()[word] for word in header_words(text) if word in unit_words()}


def currency_patterns() -> dict[str, str]:
    return dict(vocabulary("words")["currencies"])


def currencies(text: str) -> list[str]:
    return [name for name, spelling in currency_patterns().items() if re.search(spelling, text)]


def has_vat(text: str) -> bool:
    return _says("with_vat", text) and not _says("without_vat", text)


def settles_vat(text: str) -> bool:
    """Whether a text says that VAT is in the figures, or that it is not."""
    return _says("with_vat", text) or _says("without_vat", text)


def is_on_all_rates(text: str) -> bool:
    return re.search(pattern("all_rates"), text) is not None


def wrong_unit(spec: TableSpec, name: str, text: str) -> str | None:
    """Why figures under this header or these units cannot be the column's; None if they can."""
    kind, found = spec[name].kind, measures(text)
    if kind not in ("whole", "number", "money"):
        return None
    suits = {
        "days": "day" in name or spec.name == "actuals",
        "months": name.endswith("wagons"),
        "kilometres": "km" in name,
        "weight": False,
        "money": kind == "money",
        "thousands": kind == "money",
    }
    if wrong := [measure for measure, fits in suits.items() if measure in found and not fits]:
        return f"has a unit that does not suit {name}: {wrong[0]}"
    if "%" in re.sub(_STATED_PERCENT, "", text):
        return f"has a unit that does not suit {name}: percent"
    if "vat" in found and (not settles_vat(text) or "+" in text):
        return "does not say whether VAT is included"
    return None


def _says(what: str, text: str) -> bool:
    return re.search(pattern(what), text.replace("_", " ")) is not None

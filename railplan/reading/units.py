"""The units that stand with a header, and whether they suit its column: a rate a day is no rate a wagon."""

import re
from functools import cache

from railplan.model.messages import Message, say
from railplan.model.tables.spec import TableSpec
from railplan.reading.keywords import keywords_of
from railplan.reading.words import pattern, quoted, vocabulary

_STATED_PERCENT = r"\d[\d.,]*\s*%"


@cache
def unit_keywords() -> dict[str, str]:
    """Each keyword of a unit, and what it measures."""
    units = vocabulary("words")["units"]
    return {keyword: measure for measure, words in units.items() for word in words for keyword in keywords_of(word)}


def is_units(text: str) -> bool:
    """Whether a text is no more than units, such as "руб/ваг, в т.ч. НДС 22%"."""
    return keywords_of(text) <= unit_keywords().keys()


def measures(text: str) -> set[str]:
    return {unit_keywords()[keyword] for keyword in keywords_of(text) if keyword in unit_keywords()}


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


def wrong_unit(spec: TableSpec, name: str, text: str) -> Message | None:
    """Why figures under this header or these units cannot be the column's, whose name says its unit."""
    kind = spec[name].kind
    if kind not in ("whole", "number", "money"):
        return None
    found = measures(text) | ({"percent"} if "%" in re.sub(_STATED_PERCENT, "", text) else set())
    suits = {
        "days": "day" in name or spec.name == "actuals",
        "weeks": False,
        "months": name in ("wagons", "min_wagons", "tonnes"),
        "kilometres": "km" in name,
        "miles": False,
        "weight": "tonne" in name,
        "money": kind == "money",
        "thousands": kind == "money",
        "percent": name == "share",
    }
    if wrong := [measure for measure, fits in suits.items() if measure in found and not fits]:
        return say("money.wrong_unit", text=quoted(text.strip()), column=name, unit=say(f"money.{wrong[0]}"))
    if "vat" in found and (not settles_vat(text) or "+" in text):
        return say("money.vat_unsaid", text=quoted(text.strip()))
    return None


def _says(what: str, text: str) -> bool:
    return re.search(pattern(what), text.replace("_", " ")) is not None

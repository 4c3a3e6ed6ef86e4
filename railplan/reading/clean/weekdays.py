"""Reads the days of the week on which a request loads: "пн-пт", "Mon, Wed", "будни", "кроме вс", "1|3|5"."""

import re

from railplan.reading.words import first_fit

_TOKEN = re.compile(r"[^\W\d_]+|\d|[-–—−]|\.\.")
_THROUGH = {"-", "–", "—", "−", "..", "по", "до", "to", "through", "thru"}
_EXCEPT = re.compile(r"\b(?:кроме|без|за исключением|except|excluding|not|no)\b")
_NOTHING = {"с", "со", "и", "в", "во", "только", "дни", "дням", "день", "from", "and", "on", "only", "day", "days"}
# Working patterns, as on a shop's door. Any other count of days, such as "2/2" or "5 days", does not say which.
_PATTERNS = {"5/2": "1-5", "6/1": "1-6", "7/0": "1-7", "7/7": "1-7", "24/7": "1-7", "m-f": "1-5"}
_NO_DAYS_OFF = re.compile(r",? ?без выходных")  # it means the weekend too, unlike "кроме выходных"
_COUNT = re.compile(r"\d ?/ ?\d|\d ?(дн|день|day)")
_WEEK = frozenset(range(1, 8))


def weekdays_of(text: str) -> str | None:
    """As 1|2|3, where Monday is 1. None if the text does not name some days."""
    text = text.lower().removesuffix(".0")
    text = _PATTERNS.get(text) or _NO_DAYS_OFF.sub("", text) or "1-7"
    if _COUNT.search(text) and text.count("/") < 2:
        return None
    wanted, *unwanted = (_days(part) for part in _EXCEPT.split(text, maxsplit=1))
    if wanted is None or not all(unwanted):
        return None
    days = (wanted or _WEEK) - (unwanted[0] or set()) if unwanted else wanted
    return "|".join(map(str, sorted(days))) or None


def _days(text: str) -> set[int] | None:
    days: list[int] = []
    is_range = False
    for token in (token for token in _TOKEN.findall(text) if token not in _NOTHING):
        if token in _THROUGH:
            is_range = bool(days)
            continue
        named = [int(digit) for digit in (token if token.isdecimal() else first_fit("weekdays", token) or "")]
        if not named or not set(named) <= _WEEK:
            return None
        if is_range and len(named) == 1:  # a range may run over the weekend, as "пт-пн"
            named = [(days[-1] + step) % 7 + 1 for step in range((named[0] - days[-1]) % 7)]
        days, is_range = days + named, False
    return None if is_range else set(days)

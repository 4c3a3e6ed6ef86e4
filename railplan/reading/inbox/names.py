"""The day or the month, and the time, that a file's name gives."""

import re
from contextlib import suppress
from datetime import date, time

from railplan.reading.inbox.month import Month
from railplan.reading.words import meanings, words_of

# Over a name's words, joined by spaces. A month that was spelt out has become "#4".
_YEAR, _MONTH, _DAY = r"(?P<year>20\d\d)", r"#?(?P<month>\d\d?)", r"(?P<day>\d\d?)"
_SPELLINGS = (
    rf"{_DAY} {_MONTH} {_YEAR}",
    rf"{_YEAR} {_MONTH} {_DAY}",
    rf"#{_MONTH} {_DAY} {_YEAR}",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)\d*",
    rf"(?P<day>\d\d)(?P<month>\d\d){_YEAR}",
    rf"{_DAY} {_MONTH} (?P<year>\d\d)",
    rf"{_YEAR} ?{_MONTH}",
    rf"{_MONTH} {_YEAR}",
    rf"{_DAY} #{_MONTH}",
    rf"#{_MONTH}",
)
_COPY_NUMBER = re.compile(r"\(\d{1,3}\)")  # as a browser names a second download
_CLOCK = re.compile(r"(?:\d{4}\D?\d\d\D?\d\d|\d\d\D\d\d\D\d{4})[\sTt_-]*([01]\d|2[0-3])\D?([0-5]\d)(?:\D?\d\d)?(?!\d)")


def named_time(name: str) -> time:
    """The time after the date, as in fleet_2027-04-05_0600. Midnight if there is none."""
    return time(int(found[1]), int(found[2])) if (found := _CLOCK.search(name)) else time()


def named_period(name: str, saved: date) -> date | Month | None:
    """A name with no year means the one nearest to the day on which the file was `saved`."""
    months, name = meanings("months"), _COPY_NUMBER.sub("", name)
    words = [f"#{months[word[:3]]}" if word[:3] in months and word.isalpha() else word for word in words_of(name)]
    for spelling in _SPELLINGS:
        if found := re.search(rf" {spelling} ", f" {' '.join(words)} "):
            parts = {part: int(number) for part, number in found.groupdict().items()}
            years = [2000 + parts["year"] % 100] if "year" in parts else range(saved.year - 1, saved.year + 2)
            with suppress(ValueError):
                days = [date(year, parts["month"], parts.get("day", 1)) for year in years]
                day = min(days, key=lambda day: abs(day - saved))
                return day if "day" in parts else Month.of(day)
    return None

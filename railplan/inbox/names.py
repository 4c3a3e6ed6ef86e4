"""The day or the month that a file's name gives."""

import re
from contextlib import suppress
from datetime import date

from railplan.actions.schedule import Month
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


def named_period(name: str, saved: date) -> date | Month | None:
    """A name with no year means the one nearest to the day on which the file was `saved`."""
    months = meanings("months")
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

"""The files of an inbox, each with the table and the day that its name gives."""

import filecmp
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from fnmatch import fnmatchcase
from pathlib import Path
from zoneinfo import ZoneInfo

from railplan.model.tables.spec import Spelling
from railplan.reading.case_files import is_hidden, table_of
from railplan.reading.formats.files import label
from railplan.reading.inbox.month import Month
from railplan.reading.inbox.unfinished import without_partial_suffix
from railplan.reading.loading_plan.days import days_of_plan
from railplan.reading.words import meanings, words_of

MONTHLY_LISTS = ("requests", "forecast", "volumes")  # tables that are made anew for each month
LOADINGS = ("actuals", "waybills")  # tables that tell what was loaded in one month
NEXT_LIST_DAYS = 14  # a request list dated in so many last days of a month is the next month's
_OLDEST_PLAN_DAYS = 45  # before the month; an older file of requests is not opened to see what days it has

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
_NO_DATE = re.compile(r"(?i)\(\d{1,3}\)|(гу|gu)[-_ ]?12(?!\d)")  # the number of a second download, or of a form
_CLOCK = re.compile(r"(?:\d{4}\D?\d\d\D?\d\d|\d\d\D\d\d\D\d{4})[\sTt_-]*([01]\d|2[0-3])\D?([0-5]\d)(?:\D?\d\d)?(?!\d)")


@dataclass(frozen=True)
class Delivery:
    """A file in the inbox. `period` is the day or the month in its name, and `table` is None where that gives none.

    A daily loading plan says by its own days which months it `covers`.
    """

    table: str | None
    path: Path
    period: date | Month | None
    saved: date
    modified: float
    size: int
    covers: tuple[Month, ...] = ()

    @property
    def name(self) -> str:
        return label(self.path)

    @property
    def partial(self) -> bool:
        return without_partial_suffix(self.path) != self.path

    @property
    def day(self) -> date:
        if self.table in LOADINGS and isinstance(self.period, Month):
            return min(self.saved, self.period.last)  # a month's last report arrives in the next one
        return self.period if isinstance(self.period, date) else self.saved

    @property
    def month(self) -> Month | None:
        """Of a list that is named for one."""
        return self.period if isinstance(self.period, Month) and self.table in MONTHLY_LISTS else None

    @property
    def age(self) -> tuple[bool, date, time]:
        """What its name says of how new it is. A file that arrives late does not overtake a later one."""
        return self.month is not None, self.day, named_time(self.path.stem)

    @property
    def rank(self) -> tuple[object, ...]:
        return *self.age, self.modified, not self.partial, self.path.name

    def is_for(self, month: Month) -> bool:
        if self.month is not None:
            return self.month == month
        if self.covers:
            return month in self.covers
        if self.table in MONTHLY_LISTS:
            return (month.last - self.day).days >= NEXT_LIST_DAYS
        return self.table not in LOADINGS or month.first <= self.day <= month.last

    def doubles(self, other: "Delivery") -> bool:
        with suppress(OSError):
            return filecmp.cmp(self.path, other.path, shallow=False)
        return False


def deliveries_in(folder: Path, zone: ZoneInfo, named: Mapping[str, str]) -> Iterator[Delivery]:
    """`named` has the settings' own names for the files of tables, in which * stands for any text."""
    paths = sorted(folder.iterdir())
    named = {table: text for table, text in named.items() if any(_fits(path, text) for path in paths)}
    for path in paths:
        if not is_hidden(path) and path.is_file():
            name = without_partial_suffix(path)
            with suppress(FileNotFoundError):  # renamed since it was listed
                status = path.stat()
                saved = datetime.fromtimestamp(status.st_mtime, zone).date()
                period = named_period(name.stem, saved)
                yield Delivery(_table(name, named), path, period, saved, status.st_mtime, status.st_size)


def with_months_covered(one: Delivery, month: Month, spelling: Spelling) -> Delivery:
    """A plan is for the month of most of its coming days, and for any whose coming days it spans by half or more."""
    if one.table != "requests" or one.month or one.partial or (month.first - one.day).days > _OLDEST_PLAN_DAYS:
        return one
    if not (days := days_of_plan(one.path, spelling, one.day)):
        return one
    coming = [day for day in days if day >= one.day] or days[-1:]

    def is_covered(other: Month) -> bool:
        first = max(other.first, one.day)
        spanned = (min(other.last, days[-1]) - max(first, days[0])).days + 1
        return other == Month.of(coming[len(coming) // 2]) or 2 * spanned > (other.last - first).days

    return replace(one, covers=tuple(filter(is_covered, dict.fromkeys(map(Month.of, coming)))))


def _fits(path: Path, pattern: str) -> bool:
    return path.name == pattern or fnmatchcase(path.name.lower(), pattern.lower())


def _table(path: Path, named: Mapping[str, str]) -> str | None:
    for table, pattern in named.items():
        if _fits(path, pattern):
            return table
    usual = table_of(path)
    return None if usual in (*named, "used") else usual  # a replan works out `used` itself


def named_time(name: str) -> time:
    """The time after the date, as in fleet_2027-04-05_0600. Midnight if there is none."""
    return time(int(found[1]), int(found[2])) if (found := _CLOCK.search(name)) else time()


def named_period(name: str, saved: date) -> date | Month | None:
    """A name with no year means the one nearest to the day on which the file was `saved`."""
    months, name = meanings("months"), _NO_DATE.sub("", name)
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

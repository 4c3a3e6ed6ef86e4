"""The files of an inbox, each with the table and the day that its name gives."""

import filecmp
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from fnmatch import fnmatchcase
from pathlib import Path
from zoneinfo import ZoneInfo

from railplan.reading.case_files import is_hidden, table_of
from railplan.reading.formats.files import label
from railplan.reading.inbox.month import Month
from railplan.reading.inbox.names import named_period, named_time
from railplan.reading.inbox.unfinished import without_partial_suffix

MONTHLY_LISTS = ("requests", "forecast")  # tables that are made anew for each month
LOADINGS = ("actuals", "waybills")  # tables that tell what was loaded in one month
NEXT_LIST_DAYS = 14  # a request list dated in so many last days of a month is the next month's


@dataclass(frozen=True)
class Delivery:
    """A file in the inbox. `period` is the day or the month in its name, and `table` is None where that gives none."""

    table: str | None
    path: Path
    period: date | Month | None
    saved: date
    modified: float
    size: int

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


def _fits(path: Path, pattern: str) -> bool:
    return path.name == pattern or fnmatchcase(path.name.lower(), pattern.lower())


def _table(path: Path, named: Mapping[str, str]) -> str | None:
    for table, pattern in named.items():
        if _fits(path, pattern):
            return table
    usual = table_of(path)
    return None if usual in (*named, "used") else usual  # a replan works out `used` itself

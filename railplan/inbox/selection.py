"""Picks the snapshots for a run, and refuses stale, missing and half-written ones."""

import time
import tomllib
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from railplan.actions.schedule import Month
from railplan.case.problems import InputError, Problem
from railplan.inbox.names import named_period
from railplan.inbox.unfinished import is_cut_short, without_partial_suffix
from railplan.reading.case_files import REQUIRED, table_of
from railplan.tables.inputs import TABLES

MONTHLY_LISTS = ("requests", "forecast")  # tables that are made anew for each month
LOADINGS = ("actuals", "waybills")  # tables that tell what was loaded in one month
SETTLED_SECONDS = 5  # a file that changed more recently may be in the middle of a copy
ABANDONED_SECONDS = 600  # an unfinished file that has not changed for so long will not be finished
NEXT_LIST_DAYS = 14  # a request list dated in so many last days of a month is the next month's


class StillWriting(InputError):
    """A snapshot is being written: the one fault of an inbox that waiting can mend."""


@dataclass(frozen=True)
class Delivery:
    """A file in the inbox. `day` is the date in its name, else the day it was saved; `month` is a list's own."""

    table: str
    path: Path
    day: date
    month: Month | None
    modified: float
    size: int

    @property
    def partial(self) -> bool:
        return without_partial_suffix(self.path) != self.path

    def is_for(self, month: Month) -> bool:
        if self.month is not None:
            return self.month == month
        if self.table in MONTHLY_LISTS:
            return (month.last - self.day).days >= NEXT_LIST_DAYS
        return self.table not in LOADINGS or month.first <= self.day <= month.last


@dataclass(frozen=True)
class Selection:
    """The newest snapshot of each table, and the settings, for one month."""

    deliveries: tuple[Delivery, ...]
    settings: dict[str, Any]
    warnings: tuple[Problem, ...] = ()

    @property
    def files(self) -> dict[str, Path]:
        return {delivery.table: delivery.path for delivery in self.deliveries}

    def ensure_unchanged(self) -> None:
        """Call after reading."""
        for delivery in self.deliveries:
            with suppress(FileNotFoundError):
                status = delivery.path.stat()
                if (status.st_mtime, status.st_size) == (delivery.modified, delivery.size):
                    continue
            raise StillWriting([Problem("half-written: it changed while it was being read.", delivery.path.name)])


@dataclass(frozen=True)
class Inbox:
    """A snapshot is stale if it is dated more than `max_age_days` before the day of the run."""

    folder: Path
    zone: ZoneInfo
    max_age_days: int

    def for_plan(self, month: Month, today: date) -> Selection:
        """Nothing has been loaded in a month that is yet to begin, so actuals are left out."""
        return self._select(month, today, TABLES.keys() - {"used", *LOADINGS}, perishable=("fleet", "requests"))

    def for_replan(self, today: date) -> Selection:
        """A request list holds for its whole month."""
        return self._select(Month.of(today), today, TABLES.keys() - {"used"}, perishable=("fleet", *LOADINGS))

    def _select(self, month: Month, today: date, tables: Collection[str], perishable: Collection[str]) -> Selection:
        found = [delivery for delivery in self._deliveries() if delivery.table in tables]
        newest = {one.table: one for one in sorted(found, key=_rank) if one.is_for(month)}
        lasting = [_missing(table, month, found, self.folder) for table in REQUIRED if table not in newest]
        lasting += [stale for table in perishable if (stale := self._stale(newest.get(table), today))]
        unfinished = [(problem, one) for one in newest.values() if (problem := _unfinished(one))]
        lasting += [problem for problem, one in unfinished if time.time() - one.modified > ABANDONED_SECONDS]
        if lasting:
            raise InputError(dict.fromkeys([*lasting, *(problem for problem, _ in unfinished)]))
        if unfinished:
            raise StillWriting(problem for problem, _ in unfinished)
        return Selection(tuple(newest[table] for table in sorted(newest)), self._settings(month))

    def _deliveries(self) -> Iterator[Delivery]:
        if not self.folder.is_dir():
            raise InputError([Problem("the inbox is missing: no such folder.", str(self.folder))])
        for path in self.folder.iterdir():
            name = without_partial_suffix(path)
            if not path.name.startswith((".", "~$")) and path.is_file() and (table := table_of(name)):
                with suppress(FileNotFoundError):  # renamed since it was listed
                    status = path.stat()
                    saved = datetime.fromtimestamp(status.st_mtime, self.zone).date()
                    named = named_period(name.stem, saved)
                    day = named if isinstance(named, date) else saved
                    if table in LOADINGS and isinstance(named, Month):
                        day = min(day, named.last)  # a month's last report arrives in the next one
                    month = named if isinstance(named, Month) and table in MONTHLY_LISTS else None
                    yield Delivery(table, path, day, month, status.st_mtime, status.st_size)

    def _stale(self, delivery: Delivery | None, today: date) -> Problem | None:
        if delivery is None or delivery.month is not None:
            return None
        if delivery.day >= (oldest := today - timedelta(self.max_age_days)):
            return None
        cause = f"stale: the newest {delivery.table} is of {delivery.day}, and the run of {today} needs one of {oldest}"
        return Problem(f"{cause} or later.", delivery.path.name)

    def _settings(self, month: Month) -> dict[str, Any]:
        """The inbox's case.toml, if there is one, with the month's own start and length."""
        given: dict[str, Any] = {}
        try:
            with suppress(FileNotFoundError):
                given = tomllib.loads((self.folder / "case.toml").read_text(encoding="utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise InputError([Problem(f"not valid TOML: {error}", "case.toml")]) from None
        return given | {"start": month.first, "days": month.days}


def _rank(delivery: Delivery) -> tuple[bool, date, float, str]:
    return delivery.month is not None, delivery.day, delivery.modified, delivery.path.name


def _missing(table: str, month: Month, found: list[Delivery], folder: Path) -> Problem:
    others = [delivery for delivery in found if delivery.table == table]
    if not others:
        return Problem(f"missing: no snapshot of {table}, such as {table}.xlsx or {table}.csv.", str(folder))
    other = max(others, key=_rank)
    why = f"is for {other.month}" if other.month else f"is dated {other.day}, so it is taken for a later month's"
    advice = f"Name the one for {month} {table}_{month}{other.path.suffix}."
    return Problem(f"missing: no {table} for {month}. {other.path.name} {why}. {advice}", str(folder))


def _unfinished(delivery: Delivery) -> Problem | None:
    if delivery.partial:
        return Problem("half-written: its copy has not finished.", delivery.path.name)
    if abs(time.time() - delivery.modified) < SETTLED_SECONDS:
        return Problem("half-written, perhaps: it changed a moment ago.", delivery.path.name)
    if is_cut_short(delivery.path):
        return Problem("half-written: the file ends too early.", delivery.path.name)
    return None

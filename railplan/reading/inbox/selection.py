"""Picks the files for a run, and refuses stale, missing and half-written ones.

No file is passed over in silence, except an older one of a table.
"""

import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import SHAPES, TABLES
from railplan.model.tables.spec import Spelling
from railplan.reading.case_files import REQUIRED, is_table_file, likely_table, unread_file
from railplan.reading.inbox.deliveries import LOADINGS, NEXT_LIST_DAYS, Delivery, deliveries_in, with_months_covered
from railplan.reading.inbox.month import Month
from railplan.reading.inbox.unfinished import is_cut_short, lacks_usual_end, without_partial_suffix
from railplan.reading.ingest import SETTINGS_FILE
from railplan.reading.routes.from_exports import NETWORK_TABLES
from railplan.reading.settings import check_settings, entries_of, toml_entries
from railplan.reading.table import read_table
from railplan.reading.unread_columns import is_ignored

SETTLED_SECONDS = 5  # a file that changed more recently may be in the middle of a copy
ABANDONED_SECONDS = 600  # an unfinished file that has not changed for so long will not be finished
_DAILY = ("fleet", *LOADINGS)  # tables that another system writes day after day
_TABLES = TABLES.keys() - {"used"}
_IN_SERIES, _EARLIER_DAYS = ("fleet", "waybills"), 31

_KNOWN_BY_HEADER = ("fleet", "requests")  # these come from other systems, under names such as "report (3).xlsx"


class StillWriting(InputError):
    """A snapshot is being written: the one fault of an inbox that waiting can mend."""


@dataclass(frozen=True)
class Selection:
    """The newest snapshot of each table, and the settings, for one month.

    `earlier` has the whole fleets and waybills of the last weeks. Those that no run has seen still tell of loadings.
    `ahead` has the request lists of later months.
    """

    deliveries: tuple[Delivery, ...]
    settings: dict[str, Any]
    warnings: tuple[Problem, ...] = ()
    earlier: dict[str, tuple[Path, ...]] = field(default_factory=dict)
    ahead: dict[Month, Path] = field(default_factory=dict)

    @property
    def files(self) -> dict[str, Path]:
        return {delivery.table: delivery.path for delivery in self.deliveries if delivery.table}

    def ensure_unchanged(self) -> None:
        """Call after reading."""
        for delivery in self.deliveries:
            with suppress(FileNotFoundError):
                status = delivery.path.stat()
                if (status.st_mtime, status.st_size) == (delivery.modified, delivery.size):
                    continue
            raise StillWriting([Problem(say("inbox.changed_while_read"), delivery.name)])


@dataclass(frozen=True)
class Inbox:
    """A snapshot is stale if it is dated more than `max_age_days` before the day of the run."""

    folder: Path
    zone: ZoneInfo
    max_age_days: int

    def for_plan(self, month: Month, today: date, known: Collection[str] = ()) -> Selection:
        """It may lack the `known` tables. Nothing has been loaded in a month that is yet to begin."""
        tables, latest = _TABLES - set(LOADINGS), max(today, month.last)
        return self._select(month, today, tables, ("fleet", "requests"), latest, known)

    def for_replan(self, today: date, known: Collection[str] = ()) -> Selection:
        """A request list holds for its whole month. An evening's export may be named for the next day."""
        return self._select(Month.of(today), today, _TABLES, _DAILY, today + timedelta(1), known)

    def _select(
        self,
        month: Month,
        today: date,
        tables: Collection[str],
        perishable: Collection[str],
        latest: date,
        known: Collection[str],
    ) -> Selection:
        if not self.folder.is_dir():
            raise InputError([Problem(say("inbox.no_folder"), str(self.folder))])
        settings = self._settings(month)
        given = check_settings(list(entries_of(settings)), SETTINGS_FILE)
        every = [
            with_months_covered(one, month, given.spelling)
            for one in deliveries_in(self.folder, self.zone, given.files)
            if one.path.name != SETTINGS_FILE and not is_ignored(one.path.name, "files", given.spelling)
        ]
        # A slip in a name's year would otherwise make that file the newest for good.
        early = [one for one in every if one.table in _DAILY and one.day == one.period and one.day > latest]
        found = sorted((one for one in every if one.table in tables and one not in early), key=lambda one: one.rank)
        taken = {one.table: one for one in found if one.table and one.is_for(month)}
        strays = [one for one in every if one.table is None]

        given_tables = {*taken, *known}
        is_built = "tariffs" in given_tables and "routes" not in given_tables
        tables = set(tables) - set(NETWORK_TABLES if "routes" in given_tables else ())
        needed = [table for table in REQUIRED if not is_built or table not in ("stations", "routes")]
        lasting = [_missing(table, month, found, self.folder) for table in needed if table not in given_tables]
        lasting += [stale for table in perishable if (stale := self._stale(taken.get(table), today))]
        unfinished = [(problem, one) for one in taken.values() if (problem := _unfinished(one, found))]
        for problem, one in _newer_lookalikes(strays, found, taken, tables, month, given.spelling):
            if one.partial:
                unfinished.append((problem, one))
            else:
                lasting.append(problem)
        too_early = [Problem(say("inbox.dated_ahead", day=one.day, today=today), one.name) for one in early]
        _refuse([*lasting, *too_early] if lasting else [], unfinished)

        warnings = (*too_early, *_stray_warnings(strays), *_rival_warnings(found, taken, month))
        earlier = {table: _earlier(taken[table], found) for table in taken if table in _IN_SERIES}
        return Selection(
            tuple(taken[table] for table in sorted(taken)), settings, warnings, earlier, _ahead(found, month)
        )

    def _stale(self, delivery: Delivery | None, today: date) -> Problem | None:
        oldest = today - timedelta(self.max_age_days)
        if delivery is None or delivery.month is not None or delivery.day >= oldest:
            return None
        return Problem(
            say("inbox.stale", table=delivery.table, day=delivery.day, today=today, oldest=oldest), delivery.name
        )

    def _settings(self, month: Month) -> dict[str, Any]:
        """The inbox's case.toml, if there is one, with the month's own start and length."""
        path = self.folder / SETTINGS_FILE
        entries = toml_entries(path) if path.exists() and path.stat().st_size else []
        return {entry.key: entry.value for entry in entries} | {"start": month.first, "days": month.days}


def _refuse(lasting: list[Problem], unfinished: list[tuple[Problem, Delivery]]) -> None:
    waiting = [problem for problem, _ in unfinished]
    if lasting or any(time.time() - one.modified > ABANDONED_SECONDS for _, one in unfinished):
        raise InputError([*lasting, *waiting])
    if waiting:
        raise StillWriting(waiting)


def _missing(table: str, month: Month, found: list[Delivery], folder: Path) -> Problem:
    others = [delivery for delivery in found if delivery.table == table]
    if not others:
        return Problem(say("inbox.missing", table=table), str(folder))
    other = others[-1]
    named = other.month or next(iter(other.covers), None)
    why = say("inbox.for_month", month=str(named)) if named else say("inbox.for_later", day=other.day)
    name = f"{table}_{month}{other.path.suffix}"
    return Problem(
        say("inbox.other_month", table=table, month=str(month), file=other.name, why=why, name=name), str(folder)
    )


def _unfinished(delivery: Delivery, found: list[Delivery]) -> Problem | None:
    before = [one.path for one in found if one.table == delivery.table and one.day < delivery.day and not one.partial]
    try:
        if delivery.partial:
            fault = "partial"
        elif abs(time.time() - delivery.modified) < SETTLED_SECONDS:
            fault = "just_changed"
        elif is_cut_short(delivery.path):
            fault = "cut_short"
        elif delivery.table in _DAILY and lacks_usual_end(delivery.path, before):
            fault = "no_line_end"
        else:
            return None
    except FileNotFoundError:
        fault = "changed_while_read"
    return Problem(say(f"inbox.{fault}"), delivery.name)


def _earlier(newest: Delivery, found: list[Delivery]) -> tuple[Path, ...]:
    others = (one for one in found if one.table == newest.table and one != newest)
    recent = (one for one in others if (newest.day - one.day).days <= _EARLIER_DAYS)
    return tuple(one.path for one in recent if not _unfinished(one, found))


def _ahead(found: list[Delivery], month: Month) -> dict[Month, Path]:
    """A list that is named for no month, and is too late for this one, is the next month's."""
    lists = (one for one in found if one.table == "requests" and (one.covers or not one.is_for(month)))
    months = {
        later: one.path
        for one in lists
        if not _unfinished(one, found)
        for later in one.covers or [one.month or Month.of(one.day + timedelta(NEXT_LIST_DAYS))]
    }
    return {later: path for later, path in months.items() if later.first > month.first}


def _stray_warnings(strays: Sequence[Delivery]) -> list[Problem]:
    return [warning for stray in strays if (warning := unread_file(stray.path.name))]


def _newer_lookalikes(
    strays: Sequence[Delivery],
    found: Sequence[Delivery],
    taken: Mapping[str, Delivery],
    tables: Collection[str],
    month: Month,
    spelling: Spelling,
) -> Iterator[tuple[Problem, Delivery]]:
    """An error for each stray that seems meant to replace the file that was taken. A mere copy is harmless."""
    for stray in (stray for stray in strays if unread_file(stray.path.name)):
        table = likely_table(without_partial_suffix(stray.path).stem) or _by_header(stray, taken, spelling)
        if table is None or table not in tables or not replace(stray, table=table).is_for(month):
            continue
        rival = taken.get(table)
        if (rival is None or _is_newer(stray, rival)) and not any(stray.doubles(other) for other in found):
            fault = "misnamed" if is_table_file(without_partial_suffix(stray.path)) else "bad_format"
            newer = say("inbox.newer_than", file=rival.name) if rival else ""
            yield Problem(say(f"inbox.{fault}", table=table, newer=newer), stray.name), stray


def _by_header(stray: Delivery, taken: Mapping[str, Delivery], spelling: Spelling) -> str | None:
    for table in _KNOWN_BY_HEADER:
        if table in taken and is_table_file(stray.path) and _is_newer(stray, taken[table]):
            sources = (read_table(stray.path, spec, spelling).source for spec in SHAPES[table])
            if any(source.headers and not source.missing for source in sources):
                return table
    return None


def _is_newer(one: Delivery, other: Delivery) -> bool:
    if isinstance(one.period, date) and isinstance(other.period, date):
        return (one.period, one.modified) > (other.period, other.modified)
    return one.modified > other.modified


def _rival_warnings(found: Sequence[Delivery], taken: Mapping[str, Delivery], month: Month) -> Iterator[Problem]:
    """For files that a person may believe to be the one in use."""
    for other in found:
        used = taken.get(other.table or "")
        if used is None or other == used or not other.is_for(month):
            continue
        if other.age == used.age and not other.partial and not other.doubles(used):
            yield Problem(say("inbox.doubled", file=used.name), other.name)
        elif used.month and not other.month and other.modified > used.modified and not other.doubles(used):
            yield Problem(say("inbox.not_the_months", file=used.name), other.name)

"""The months of uploaded cases: which days each covers, starting one, and what it takes over from the last."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from railplan.desk.case_files import drop_earlier, export_time, retire_export, take_files
from railplan.desk.case_places import discard, ignoring, places_in, release, spell_out, stated_in, tables_in
from railplan.desk.titles import table_title
from railplan.desk.viewer import Viewer
from railplan.model.locations import day_spoken_for
from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.reading.inbox.month import Month
from railplan.record.desk.cases import (
    SETTINGS,
    CaseFolder,
    Revised,
    Upload,
    UploadedCase,
    new_case,
    received,
    uploaded_cases,
)
from railplan.record.desk.folder import desk_lock
from railplan.record.terms import marks_of

# A first month starts with a fee that keeps an empty trip from being split in two.
FIRST_RULES = {"empty_run_fee": 1200}
# These speak of one month. Every other table lasts.
_MONTHLY = ("requests", "forecast", "volumes", "fleet", "bans", "quotas", "actuals", "pins", "waybills", "used")
_DATED = ("bans", "quotas")  # a station may be closed across the month's end
_FEWEST_DAYS = 7  # with fewer left of its month, an export is for planning the next
_LOOKAHEAD_DAYS = 30  # of a part of a month, whose own length would be less than a wagon's turn


@dataclass(frozen=True)
class Period:
    first: date
    last: date

    @classmethod
    def rest_of_month(cls, day: date) -> "Period":
        return cls(day, Month.of(day).last)

    @classmethod
    def for_export(cls, reported: datetime) -> "Period":
        rest = cls.rest_of_month(day_spoken_for(reported))
        return rest if rest.days >= _FEWEST_DAYS else cls.rest_of_month(rest.month.next.first)

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1

    @property
    def is_short(self) -> bool:
        return self.first.day > 1 and self.days < _LOOKAHEAD_DAYS

    @property
    def month(self) -> Month:
        return Month.of(self.first)


def period_of(case: CaseFolder) -> Period | None:
    settings = stated_in(case).settings
    return Period(settings.start, settings.start + timedelta(settings.days - 1)) if settings else None


def month_of(case: UploadedCase) -> Month | None:
    """That of its first day or, while it has none, of its name."""
    if period := period_of(case):
        return period.month
    named = re.fullmatch(r"(2\d{3})-(0[1-9]|1[0-2])(-\d+)?", case.name)
    return named and Month(date(int(named[1]), int(named[2]), 1))


def months_of(viewer: Viewer) -> list[UploadedCase]:
    """The latest first."""
    cases = uploaded_cases(viewer.workspace)
    return sorted(cases, key=lambda case: (month_of(case) or Month(date.min)).first, reverse=True)


def case_of(viewer: Viewer, month: Month, besides: UploadedCase | None = None) -> UploadedCase | None:
    cases = (case for case in uploaded_cases(viewer.workspace) if not besides or case.name != besides.name)
    return next((case for case in cases if month_of(case) == month), None)


def start_month(viewer: Viewer, first: date) -> tuple[UploadedCase, bool]:
    """The month's case, and whether it is new."""
    period = _as_planned(viewer, Period.rest_of_month(first))
    with desk_lock(viewer.workspace, ".months.lock"):
        if there := case_of(viewer, period.month):
            return there, False
        others = months_of(viewer)
        before = [case for case in others if (month := month_of(case)) and month.first < first]
        with _new(viewer, period.month) as case, case.change(viewer.user.name, None) as revised:
            if earlier := next(iter(before or others[::-1]), None):
                _take_over(viewer, earlier, revised, period)
            _set_period(revised, period)
            if not earlier:
                _set_first_rules(revised)
    return case, True


def _as_planned(viewer: Viewer, period: Period) -> Period:
    """The days of the plan in force, if the month has one. With others, its loads would be asked for again."""
    turns = viewer.desk.history.listing().months.values()
    planned = (Period(turn.run.settings.start, turn.run.last_date) for turn in turns)
    return next((one for one in planned if one.month == period.month and period.first <= one.last), period)


def start_with_files(viewer: Viewer, uploads: Sequence[Upload], expected: str | None) -> UploadedCase:
    """The first files of an empty desk. If someone has been quicker, they join that month."""
    with desk_lock(viewer.workspace, ".months.lock"):
        if others := months_of(viewer):
            return drop_files(viewer, others[0], uploads, "", expected)
        with _new(viewer, Month.of(date.today())) as case:
            return drop_files(viewer, case, uploads, None, expected)


@contextmanager
def _new(viewer: Viewer, month: Month) -> Iterator[UploadedCase]:
    case = new_case(viewer.workspace, str(month))
    try:
        yield case
    except BaseException:
        if case.folder.is_dir():
            case.delete(None)
        raise


def _take_over(viewer: Viewer, earlier: UploadedCase, case: Revised, period: Period) -> None:
    review, first = viewer.desk.reviews.wait_for(earlier), period.first
    holds_until = {table.name: table.last_date for table in review.account.tables if table.name in _DATED}
    case.copy_from(earlier)
    case.told.append(say("case_files.taken_over", case=earlier.name))
    spell_out(case, _MONTHLY)
    seen = day_spoken_for(reported) if (reported := export_time(case)) else None
    monthly = {*_MONTHLY} - {"fleet"} if seen and first <= seen <= period.last else _MONTHLY
    if seen and seen < first:
        retire_export(case)
    for entry in viewer.desk.history.listing().timeline.entries("export"):
        if entry.moment and case.earlier():  # the record has what it showed
            drop_earlier(case, entry.moment)
    for table in (table for table in places_in(case) if table in monthly):
        if (holds_until.get(table) or date.min) >= first:
            case.told.append(say("case_files.still_hold", table=table_title(table)))
            if (rows := review.dated.get(table)) is not None:  # so a row that is deleted here is not carried in again
                case.edit(ignoring(case, "carried", marks_of(rows.filter(rows["last_date"] >= first))))
        else:
            release(case, table)
    for file in case.files():
        if file.name != SETTINGS and not tables_in(case, file.name):
            discard(case, file.name)
    case.edit({("files", table): None for table in stated_in(case).files if table not in places_in(case)})


def drop_files(
    viewer: Viewer, case: UploadedCase, uploads: Sequence[Upload], revision: str | None, expected: str | None
) -> UploadedCase:
    """Until the desk has a plan, the month follows the export, unless someone has given it other days."""
    with received(case, uploads) as paths:
        is_first, was = not case.names(), month_of(case)
        with case.change(viewer.user.name, revision, adds=True) as revised:
            period, follows = period_of(revised), _follows_export(viewer, revised)
            last_reported = export_time(revised)
            take_files(revised, paths, viewer.workspace, expected)
            now = period_of(revised)
            if is_first and not any(path.name == SETTINGS for path in paths) and not now:
                _set_first_rules(revised)
            if period and now and now.month != period.month and case_of(viewer, now.month, case):
                revised.edit({("start",): period.first, ("days",): period.days})
                revised.told.append(say("case_files.period_kept"))
            elif follows and now == period:
                _follow_export(viewer, case, revised)
            reported, now = export_time(revised), period_of(revised)
            if reported and now and reported != last_reported and reported.date() > now.last:
                revised.told.append(say("case_files.export_after_month", last=now.last))
    return named_for_its_month(viewer, case, was)


@contextmanager
def following_export(viewer: Viewer, case: UploadedCase, revision: str) -> Iterator[Revised]:
    """A change after which an export may be readable that was not before."""
    with case.change(viewer.user.name, revision) as revised:
        follows = _follows_export(viewer, revised)
        yield revised
        if follows:
            _follow_export(viewer, case, revised)


def _follows_export(viewer: Viewer, case: Revised) -> bool:
    if not {"start", "days"} & stated_in(case).stated:
        return True
    reported = None if viewer.desk.history.version() else export_time(case)
    return reported is not None and Period.for_export(reported) == period_of(case)


def _follow_export(viewer: Viewer, case: UploadedCase, revised: Revised) -> None:
    period = _as_planned(viewer, Period.for_export(reported)) if (reported := export_time(revised)) else None
    is_readable = revised.settings() or SETTINGS not in revised.names()
    if period and period != period_of(revised) and is_readable and not case_of(viewer, period.month, case):
        _set_period(revised, period)


def change_period(viewer: Viewer, case: UploadedCase, period: Period, revision: str) -> UploadedCase:
    was = month_of(case)
    if period.days < 1:
        raise InputError(say("visit.ends_first"))
    if period.month != was and case_of(viewer, period.month, case):
        raise InputError(say("visit.month_is_there", month=str(period.month)))
    planned = _as_planned(viewer, period)
    if planned.first < period.first and planned.first < viewer.desk.history.today():
        raise InputError(say("visit.month_under_way", first=planned.first))
    with case.change(viewer.user.name, revision) as revised:
        _set_period(revised, period)
        if faults := [fault for fault in stated_in(revised).errors if fault.values.get("key") in ("start", "days")]:
            raise InputError(faults[0].values["cause"])
    return named_for_its_month(viewer, case, was)


def _set_period(case: Revised, period: Period) -> None:
    if (was := period_of(case)) and was.is_short and case.settings().get("lookahead_days") == _LOOKAHEAD_DAYS:
        case.edit({("lookahead_days",): None})  # it was for those days
    case.edit({("start",): period.first, ("days",): period.days})
    if period.is_short and "lookahead_days" not in stated_in(case).stated:
        case.edit({("lookahead_days",): _LOOKAHEAD_DAYS})
    case.told.append(say("case_files.period", first=period.first, last=period.last))


def _set_first_rules(case: Revised) -> None:
    case.edit({(name,): value for name, value in FIRST_RULES.items() if name not in stated_in(case).stated})


def named_for_its_month(viewer: Viewer, case: UploadedCase, was: Month | None) -> UploadedCase:
    """A case that was named for one month and has moved to another takes that one's name, until it has a plan."""
    month = month_of(case)
    is_planned = any(Month.of(start) == was for start in viewer.desk.history.listing().months)
    return case.renamed(str(month)) if month and month != was and case.name == str(was) and not is_planned else case


def title_of(viewer: Viewer, case: UploadedCase) -> str:
    """A name that says more than the month is shown too."""
    if (month := month_of(case)) is None:
        return case.name
    title = f"{viewer.words(f'visit.month_{month.first.month}')} {month.first.year}"
    return title if case.name == str(month) else f"{title} ({case.name})"

"""Which day and month a scheduled run is for."""

from calendar import monthrange
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from railplan.case.problems import InputError
from railplan.text.catalogue import say


@dataclass(frozen=True)
class Month:
    """A calendar month."""

    first: date

    @classmethod
    def of(cls, day: date) -> "Month":
        return cls(day.replace(day=1))

    @property
    def days(self) -> int:
        return monthrange(self.first.year, self.first.month)[1]

    @property
    def last(self) -> date:
        return self.first.replace(day=self.days)

    @property
    def next(self) -> "Month":
        return Month(self.last + timedelta(1))

    def __str__(self) -> str:
        return f"{self.first:%Y-%m}"


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(say("schedule.no_zone", name=name)) from None


def day_of(scheduled: datetime, zone: ZoneInfo) -> date:
    """The day for which a run was scheduled, where the planners are. When it really starts makes no difference."""
    return scheduled.astimezone(zone).date()


def month_named(text: str) -> Month:
    for spelling in ("%Y-%m", "%m.%Y", "%Y-%m-%d"):
        with suppress(ValueError):
            return Month.of(datetime.strptime(text.strip(), spelling).date())
    raise InputError(say("schedule.not_month", text=text))

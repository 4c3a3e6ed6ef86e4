"""Which day and month a scheduled run is for."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

from railplan.case.problems import InputError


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
        raise InputError(f"no time zone {name!r}. Use a name such as Europe/Moscow or UTC.") from None


def day_of(scheduled: datetime, zone: ZoneInfo) -> date:
    """The day for which a run was scheduled, where the planners are. When it really starts makes no difference."""
    return scheduled.astimezone(zone).date()


def ensure_cron(cron: str) -> None:
    try:
        if len(cron.split()) == 5 and next(CronSim(cron, datetime.now()), None):
            return
    except CronSimError:
        pass
    raise InputError(f"{cron!r} is not a cron schedule. Give minute, hour, day, month and weekday: '0 6 25 * *'.")

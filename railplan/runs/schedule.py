"""Which day and month a scheduled run is for."""

from contextlib import suppress
from datetime import date, datetime
from zoneinfo import ZoneInfo

from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.reading.inbox.month import Month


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

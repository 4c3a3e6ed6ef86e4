from datetime import UTC, date, datetime

import pytest

from railplan.actions.schedule import Month, day_of, ensure_cron, time_zone
from railplan.case.problems import InputError


@pytest.mark.parametrize(("zone", "month"), [("UTC", "2028-01"), ("Asia/Vladivostok", "2028-02")])
def test_the_next_month_is_that_of_the_time_zone(zone, month):
    scheduled = datetime(2027, 12, 31, 20, tzinfo=UTC)
    assert str(Month.of(day_of(scheduled, time_zone(zone))).next) == month


def test_a_month_has_its_own_length():
    assert Month.of(date(2028, 2, 10)).last == date(2028, 2, 29)


@pytest.mark.parametrize("name", ["Moscow", "", "Europe", "../zone"])
def test_an_unknown_time_zone_is_refused(name):
    with pytest.raises(InputError, match="no time zone"):
        time_zone(name)


@pytest.mark.parametrize("cron", ["monthly", "0 6 25 *", "0 25 6 * *", "0 6 30 2 *"])
def test_a_cron_that_never_fires_is_refused(cron):
    with pytest.raises(InputError, match="not a cron schedule"):
        ensure_cron(cron)

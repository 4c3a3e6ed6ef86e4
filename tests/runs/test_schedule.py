from datetime import UTC, date, datetime

import pytest

from railplan.model.problems import InputError
from railplan.runs.schedule import Month, day_of, month_named, time_zone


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


@pytest.mark.parametrize("text", ["2027-04", " 04.2027", "2027-04-15"])
def test_a_month_may_be_named_in_several_ways(text):
    assert month_named(text) == Month(date(2027, 4, 1))


def test_what_is_no_month_is_refused():
    with pytest.raises(InputError, match="Write it as 2027-04"):
        month_named("2027-13")

from datetime import date

import pytest

from railplan.reading.inbox.deliveries import named_period
from railplan.reading.inbox.month import Month

SAVED = date(2026, 12, 20)


@pytest.mark.parametrize(
    "name",
    [
        "fleet_2027-03-25",
        "fleet_2027-03-25T06-00",
        "fleet_2027_3_25",
        "fleet20270325",
        "fleet_20270325061500",
        "fleet_25032027",
        "Дислокация 25.03.2027 06.15",
        "Дислокация на 25.03.27",
        "Дислокация на 25 марта 2027 г",
        "fleet March 25, 2027",
        "fleet 25 Mar",
    ],
)
def test_a_day_is_read_however_it_is_spelt(name):
    assert named_period(name, SAVED) == date(2027, 3, 25)


@pytest.mark.parametrize(
    "name", ["requests_2027-04", "requests_202704", "заявки 04.2027", "Заявки на апрель 2027", "requests April"]
)
def test_a_month_is_read_however_it_is_spelt(name):
    assert named_period(name, SAVED) == Month(date(2027, 4, 1))


@pytest.mark.parametrize("name", ["fleet", "fleet (2)", "fleet_v3", "routes_2027"])
def test_other_numbers_are_no_date(name):
    assert named_period(name, SAVED) is None

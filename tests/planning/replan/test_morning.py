import pytest

from railplan import plan_case
from railplan.planning.replan.remainder import whole_case, with_spread_assumed
from tests.cases import START, day, delays, request, wagons
from tests.planning.replan.months import month, replan


def under_way(overdue, **tables):
    """Of 1,000 wagons on runs of 10 days, so many left 15 days ago."""
    run = {"run_kind": "loaded", "run_days": 10, "on": 2}
    fleet = [wagons("A", overdue, left_date=day(-15), **run), wagons("A", 1000 - overdue, left_date=day(-8), **run)]
    return month(request("R", "A", "B", 5, 10.0), fleet=fleet, **tables)


@pytest.mark.parametrize(("overdue", "spread"), [(19, None), (45, 0.1), (130, 0.3), (600, 0.6)])
def test_overdue_wagons_show_the_spread(overdue, spread):
    assert with_spread_assumed(under_way(overdue), START)[1] == spread


def test_a_table_of_delays_overrules_what_the_wagons_show():
    assert with_spread_assumed(under_way(130, delays=delays("loaded", 1, {1: 1.0})), START)[1] is None


def test_a_replan_says_that_it_assumed_a_spread_and_does_not_pass_it_on():
    new = replan("as_small", plan_case(under_way(130)), under_way(130), gap=1e-4)
    assert [warning.code for warning in new.case.warnings] == ["replan.spread_assumed"]
    assert new.summary.expected and whole_case(new).delays.is_empty()

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan.check import check_plan
from tests.cases import paper_case
from tests.plan.samples import ruled_case
from tests.solve.reference import optimum
from tests.solve.strategies import RULES, cases
from tests.solve.ways import both_sizes, every_way, plan_by


def assert_exact(way, case):
    plan, relaxed = plan_by(way, case), optimum(case, whole=False)
    summary = plan.summary
    assert not check_plan(case, plan).faults
    assert summary.profit == pytest.approx(optimum(case, whole=True), abs=1e-5)
    assert summary.bound >= relaxed - 1e-6
    assert summary.bound == pytest.approx(relaxed, abs=1e-4)
    assert (summary.status == "optimal") == (relaxed - summary.profit < 1e-4)


def test_reference_gives_the_published_answer():
    assert optimum(paper_case(), whole=True) == pytest.approx(32.3)


@every_way
@settings(max_examples=30)
@given(case=cases())
def test_published_model(way, case):
    assert_exact(way, case)


@both_sizes
@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=10)
@given(data=st.data())
def test_each_rule_alone(way, rule, data):
    assert_exact(way, data.draw(cases([rule])))


@every_way
@settings(max_examples=30)
@given(case=cases(RULES) | st.sets(st.sampled_from(RULES), min_size=2).flatmap(cases))
def test_rules_mixed(way, case):
    assert_exact(way, case)


@every_way
@pytest.mark.parametrize("seed", range(3))
def test_cases_too_large_to_go_to_highs_whole(way, seed):
    assert_exact(way, ruled_case(seed, stations="ABCDEFGHIJK"))

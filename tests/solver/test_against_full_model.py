import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan.check import check_plan
from tests.cases import paper_case
from tests.planning.samples import ruled_case
from tests.solver.reference import optimum
from tests.solver.strategies import CONTRACT_RULES, FIELD_RULES, RULES, cases
from tests.solver.ways import every_way, plan_by

SOME_RULES = st.sets(st.sampled_from(RULES + FIELD_RULES), min_size=2)


def assert_exact(ways, case):
    best, relaxed = optimum(case, whole=True), optimum(case, whole=False)
    for way in ways:
        plan = plan_by(way, case)
        summary = plan.summary
        assert not check_plan(case, plan).faults
        assert summary.profit == pytest.approx(best, abs=1e-5)
        assert summary.bound >= relaxed - 1e-6
        assert summary.bound == pytest.approx(relaxed, abs=1e-4)
        assert (summary.status == "optimal") == (relaxed - summary.profit < 1e-4)


def test_reference_gives_the_published_answer():
    assert optimum(paper_case(), whole=True) == pytest.approx(32.3)


@every_way
@settings(max_examples=5)
@given(case=cases())
def test_published_model(way, case):
    assert_exact([way], case)


@pytest.mark.parametrize("rule", RULES + FIELD_RULES + CONTRACT_RULES)
@settings(max_examples=4)
@given(data=st.data())
def test_each_rule_alone(rule, data):
    assert_exact(["as_large"], data.draw(cases([rule])))


@settings(max_examples=12)
@given(case=cases(RULES + FIELD_RULES) | SOME_RULES.flatmap(cases))
def test_rules_mixed(case):
    assert_exact(("as_small", "as_large"), case)


@settings(max_examples=10)
@given(case=cases(["groups"]) | SOME_RULES.flatmap(lambda rules: cases([*rules, "groups"])))
def test_groups_alone_and_mixed(case):
    best = optimum(case, whole=True)
    for way in ("as_small", "as_large"):
        summary = plan_by(way, case).summary
        assert summary.profit == pytest.approx(best, rel=0.003, abs=1e-5)
        assert summary.bound >= best - 1e-6


@pytest.mark.parametrize("seed", range(2))
def test_cases_too_large_to_go_to_highs_whole(seed):
    assert_exact(("as_large", "full"), ruled_case(seed, stations="ABCDEFGHIJK"))

"""The break-even rates of a small case with groups do not take a MIP each without end."""

from unittest.mock import patch

from railplan import Options, plan_case
from railplan.analysis.generate.case import generate_case
from railplan.planning.reasons.requests import with_advice
from railplan.solver.again import Again
from railplan.solver.parameters import PARAMETERS


def test_once_the_budget_is_spent_the_other_requests_are_priced_by_chains():
    case = generate_case(8, 30, days=10, lookahead_days=0, fleet=0.3, groups=True)
    with patch.object(PARAMETERS, "group_budget", 0.2):
        plan = plan_case(case, Options(gap=0.05))
        with patch.object(Again, "price", autospec=True, side_effect=Again.price) as solved:
            priced = with_advice(plan).requests["break_even_rate"].count()
    assert solved.call_count < priced

from dataclasses import replace

from railplan.model.messages import written
from railplan.model.options import relative_gap
from railplan.report.headline import figures
from railplan.report.summary_text import summary_text
from tests.histories import shuttle_plan


def test_a_gap_against_a_bound_of_nothing_is_given_in_money():
    plan, gap = shuttle_plan(), relative_gap(-34_900.0, 0.0)
    wide = {"status": "feasible", "stopped": "pins", "profit": -34_900.0, "bound": 0.0, "gap": gap}
    certain = replace(plan, summary=replace(plan.summary, **wide))
    assert "gap 34,900." in summary_text(certain)
    assert figures(certain)["gap"].text("horizon", "en") == "34,900"
    expected = {"profit": -34_911.0, "horizon_profit": -34_911.0, "wagons_loaded": 1.0, "allowance": 0.0}
    late = replace(plan, summary=replace(certain.summary, expected=expected, expected_bound=0.0))
    assert "within 34,911 of the best" in summary_text(late)
    assert [written(gap, lang, "gap") for lang in ("en", "ru")] == ["over 100%", "свыше 100%"]

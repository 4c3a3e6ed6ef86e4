from dataclasses import replace

import polars as pl
import pytest

from railplan.model.messages import written
from railplan.report.summary_text import summary_text


def lines(plan, lang="en", **summary):
    text = summary_text(replace(plan, summary=replace(plan.summary, **summary)), lang)
    return [" ".join(line.split()) for line in text.splitlines() if line]


def test_a_gain_is_over_the_baseline_and_never_over_the_greedy_rule(plan):
    baseline = {
        "baseline_month": replace(plan.summary.month, profit=12760.0),
        "baseline_lookahead": plan.summary.lookahead,
    }
    shown = lines(plan, **baseline)
    assert shown[0].startswith("Status optimal: profit 15,950, bound 15,950, proven gap 0%")
    assert "Profit 15,950 12,760" in shown
    assert shown[-1].endswith("+3,190 (+25.0%) in the month.")
    without = " ".join(lines(plan, baseline_month=None, baseline_lookahead=None))
    assert "Gain" not in without and "greedy" not in without


@pytest.mark.parametrize(
    ("stopped", "why"),
    [
        ("time_limit", "The search was cut short before it reached 0.01%"),
        ("stalled", "stopped closing before it reached 0.01%"),
        ("groups", "least groups"),
        ("pins", "no pins"),
        ("orders", "keeping orders"),
    ],
)
def test_a_plan_that_is_not_optimal_says_why(plan, stopped, why):
    status = lines(plan, status="feasible", stopped=stopped, gap=0.02)[0]
    assert why in status and "optimal" not in status


def test_every_cause_of_a_wider_gap_is_named(plan):
    pinned = lines(plan, status="feasible", stopped="groups", pins={"count": 1, "cost": 5.0})
    assert pinned[0].endswith("It is also widened by the pins.")


def test_under_delays_it_leads_with_what_to_expect_and_how_far_that_is_from_the_best(late_plan):
    shown = lines(late_plan, status="feasible", stopped="delays", gap=0.1568)
    assert shown[0].startswith("Expect a profit of about 11,450 in the month")
    assert "within 4.58% of the best, as no way of dispatching can expect more than 12,000" in shown[1]
    assert shown[2].startswith("1 request is at risk")
    assert [line for line in shown if "rofit" in line][1].startswith("Expected profit, with delays 11,450")
    assert "15.68" not in "".join(shown) and "gap" not in "".join(shown)


def test_the_estimate_of_a_stored_plan_that_has_no_allowance_is_called_a_ceiling(late_plan):
    shown = lines(late_plan, expected={"profit": 11950.0, "horizon_profit": 11950.0, "wagons_loaded": 1.5})
    assert shown[0].startswith("Expect a profit of at most about 11,950")
    assert shown[1].startswith("This is a ceiling, not a forecast")
    assert "Expected profit" not in "".join(shown)


def test_a_replan_shows_the_whole_month(replan):
    shown = lines(replan)
    assert (
        shown[0] == "The whole month: 10 wagons ordered, 3 loaded by 2027-04-02, and 7 left, of which the plan loads 2."
    )
    assert shown[1].startswith("The month's revenue comes to 45,000, of which 27,000 is loaded.")
    assert any(line.startswith("Rest of month") for line in shown)


def test_pins_and_the_best_bottleneck_of_each_kind_are_named(plan):
    limits = [("wash", "864207", 900.0), ("wash", "010407", 800.0), ("standing", "010407", 70.0)]
    rows = pl.DataFrame(limits, ["kind", "station", "worth"], orient="row").with_columns(days=1)
    table = pl.concat([plan.more["bottlenecks"], rows], how="diagonal_relaxed")
    shown = lines(replace(plan, more={"bottlenecks": table}), pins={"count": 2, "cost": 1500.0})
    assert "2 pins cost 1,500 in all, against a plan with none." in shown
    assert shown[-2:] == ["Wash slot, Brook: 900", "Storage place, Ashford: 70"]


def test_it_reads_in_russian(replan):
    assert not [letter for letter in "".join(lines(replan, "ru")) if letter.isascii() and letter.isalpha()]


@pytest.mark.parametrize(
    ("value", "text"),
    [(2.3, "2.30"), (40, "40"), (0.04567, "0.0457"), (-1e-12, "0"), (999.999, "1,000"), (-212345.6, "-212,346")],
)
def test_money_reads_well_in_any_unit(value, text):
    assert written(value, "en", "money") == text


def test_small_gaps_keep_their_digits():
    assert [written(gap, "en", "gap") for gap in (0, 1e-4, 1.234e-6, 0.1)] == ["0%", "0.01%", "0.00012%", "10%"]

from dataclasses import replace

import polars as pl
import pytest

from railplan.analysis.scenarios.comparison import ScenarioOutcome, compare
from railplan.report.scenarios import comparison_page, comparison_text, write_comparison
from tests.browser import open_chromium
from tests.histories import shuttle_plan

NAME = "=1+1</script><b>%{x}&amp;"


@pytest.fixture
def outcomes():
    more = ScenarioOutcome(NAME, shuttle_plan(fleet=3).summary, 3, "run-2", changes=("fleet +50%",))
    return [
        ScenarioOutcome("base", shuttle_plan().summary, 2, "run-1"),
        more,
        ScenarioOutcome("huge", error="<i>no memory</i>", changes=("fleet +300%",)),
    ]


def test_changes_are_against_the_base(outcomes):
    assert compare(outcomes)["status", "profit", "profit_change", "horizon_profit_change"].rows() == [
        ("optimal", 36, 0, 0),
        ("optimal", 54, 18, 28),
        ("failed", None, None, None),
    ]
    assert "huge failed: <i>no memory</i>" in comparison_text(compare(outcomes))


def test_the_page_and_the_terminal_name_the_best_scenario(outcomes):
    assert f"Best: {NAME}, which earns 28 more than the base over the month" in comparison_text(compare(outcomes))
    assert "Лучший сценарий: =1+1" in comparison_page(compare(outcomes, "ru"), "ru")
    worse = replace(outcomes[1], summary=shuttle_plan(fleet=1).summary)
    assert "Best: the base." in comparison_page(compare([outcomes[0], worse]))


def earning(name, month, horizon, **summary):
    base = shuttle_plan().summary
    figures = {"month": replace(base.month, profit=month), "profit": horizon, "bound": horizon} | summary
    return ScenarioOutcome(name, replace(base, **figures), 2, changes=() if name == "base" else ("a ban",))


def test_money_that_moves_from_the_look_ahead_into_the_month_is_no_gain():
    table = compare([earning("base", 100.0, 200.0), earning("border", 110.0, 195.0)])
    assert table["verdict", "best"].rows() == [(None, True), ("loss", False)]
    assert comparison_text(table).splitlines()[3].split()[:4] == ["border", "195", "-5", "+10"]


def test_a_lead_that_the_plans_gaps_could_hide_is_no_gain():
    table = compare([earning("base", 100.0, 200.0, bound=204.0), earning("border", 100.0, 203.0)])
    assert table["verdict", "best", "uncertainty"].row(1) == ("level", False, 4)
    assert "no clear change" in comparison_text(table) and "+3" not in comparison_text(table)
    assert "Best: the base." in comparison_page(table)


def test_under_delays_the_expected_profit_decides_and_the_schedules_gap_is_not_shown():
    def late(name, schedule, expected):
        figures = {"profit": expected / 2, "horizon_profit": expected, "wagons_loaded": 9.0, "allowance": 9.0}
        return earning(name, 100.0, schedule, gap=0.1568, expected=figures, expected_bound=expected + 10)

    table = compare([late("base", 220.0, 190.0), late("border", 230.0, 180.0)])
    assert table["verdict"].to_list() == [None, "loss"]
    assert "5.26%" in comparison_text(table) and "15.68" not in comparison_text(table)


def test_a_failed_base_loses_only_the_changes(outcomes):
    table = compare([ScenarioOutcome("base", error="no memory"), *outcomes[1:]])
    assert table["profit", "profit_change"].row(1) == (54, None)
    assert "1 of 3 scenarios planned" in comparison_page(table)
    assert "0 of 1 scenarios planned" in comparison_page(table.head(1))


def test_a_name_is_no_formula_in_the_csv_file(outcomes, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    _, rows = write_comparison(compare(outcomes), tmp_path)
    assert pl.read_csv(rows)["scenario"][1] == f"'{NAME}"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["comparison.csv", "comparison.html", "notes.txt"]


def test_the_chart_draws_offline_with_names_as_text(outcomes, tmp_path):
    address, heard = write_comparison(compare(outcomes), tmp_path)[0].as_uri(), []
    with open_chromium() as chromium:
        page = chromium.new_page()
        page.on("pageerror", heard.append)
        page.on("console", lambda message: message.type == "error" and heard.append(message.text))
        page.on("request", lambda request: request.url == address or heard.append(request.url))
        page.goto(address)
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        assert page.locator(".ytick").all_text_contents() == [NAME]
        assert [text.split(".")[0] for text in page.locator(".annotation-text").all_text_contents()] == ["+28"]
        assert {"<i>no memory</i>", "fleet +50%"} <= set(page.locator("td").all_text_contents())
    assert heard == []

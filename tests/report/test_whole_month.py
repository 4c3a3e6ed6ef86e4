"""A replan's files give the whole month as SQL does, and say what is not seen and what is a draft."""

import io
import zipfile

import pytest

from railplan.record.books import books_table
from railplan.report.month import month_totals, profit_by_client
from railplan.report.overview import loadings_by_day
from railplan.report.plan_page import plan_page
from railplan.report.summary_text import summary_text
from railplan.report.tables import ReportTables
from railplan.report.workbook import plan_workbook, sheet_tables
from tests.exports import MINE, PLANT, PORT, TODAY
from tests.operators import HEADER, Operator, free, loaded, on, ore, returning

MONEY = "client, revenue, shared_cost, penalties, profit"


@pytest.fixture
def we(tmp_path):
    return Operator(tmp_path)


def requests(rate=50_000):
    header = f"{HEADER},client,min_wagons,shortfall_penalty"
    return f"{header}\nR1,{MINE},{PORT},3,{rate},Oak,,\nR2,{MINE},{PLANT},9,9000,Elm,9,700\n"


def assert_as_in_sql(we, plan, ledger=None):
    by_sql = we.sql(f"SELECT {MONEY} FROM profit_by_client")
    shown = profit_by_client(plan, "en", ledger).select(MONEY.split(", ")).rows()
    assert shown == [pytest.approx(row) for row in by_sql]
    totals = month_totals(plan, ledger)
    [whole] = we.sql("SELECT sum(wagons), sum(revenue), sum(profit) FROM profit_by_client")
    assert (totals.whole_wagons, totals.whole_revenue, totals.whole_profit) == pytest.approx(whole)


def test_every_morning_and_noon_gives_the_figures_of_sql(we):
    assert_as_in_sql(we, we.plan(free(), free(), free(PORT), requests=requests()))
    assert_as_in_sql(we, we.morning(1, loaded(0), free(), returning(0)))
    noon = we.morning(1, loaded(0), loaded(1, 9), returning(0), hour=12, requests=requests(70_000))
    assert_as_in_sql(we, noon)
    assert month_totals(noon).revenue_loaded == 100_000
    assert f"The month's profit comes to {month_totals(noon).whole_profit:,.0f}" in summary_text(noon)

    [(penalties,)] = we.sql("SELECT sum(penalties) FROM profit_by_client")
    we.command("actuals", we.file(f"request_id,date,wagons\nR2,{on(0)},1\n"))
    assert we.sql("SELECT sum(penalties) FROM profit_by_client") == [(penalties - 700,)]
    assert_as_in_sql(we, noon, books_table(we.workspace.timeline(), "ledger").filter(month=TODAY))


def test_what_is_assumed_or_only_ordered_is_shown_as_such(we):
    we.plan(free(), requests=ore(2))
    assumed = we.morning(12, free(PORT, 9), flags=["--draft"])
    assert "1 is assumed from the orders" in summary_text(assumed)
    assert sheet_tables(assumed, ReportTables(assumed, "en"), "en")["requests"]["assumed"].to_list() == [1]
    ordered = we.morning(0, free(), as_of=1)
    assert "1 is only ordered so far" in summary_text(ordered)
    assert loadings_by_day(ordered).row(0)[1:4] == (0, 1, 0)
    assert month_totals(ordered).whole_profit == pytest.approx(we.sql("SELECT sum(amount) FROM ledger")[0][0])


def test_a_first_plan_in_mid_month_has_reports_with_no_changes(we):
    toml = f"start = {on(-9)}\ndays = 30\nlookahead_days = 0\n"
    plan = we.plan(loaded(-1), free(), requests=requests(), toml=toml, flags=["--force"])
    assert plan.summary.replan and plan.changes is None
    assert "changed" not in sheet_tables(plan, ReportTables(plan, "en"), "en")["orders"]
    assert "Whole month" in plan_page(plan, ReportTables(plan, "en"), "en")
    assert_as_in_sql(we, plan)


def test_the_files_of_a_draft_say_that_it_is_one_and_why(we, capsys):
    in_force, draft = we.plan(free()), we.morning(1, loaded(0), flags=["--draft"])
    for plan, is_draft in ((in_force, False), (draft, True)):
        tables = ReportTables(plan, "en")
        with zipfile.ZipFile(io.BytesIO(plan_workbook(plan, tables, "en"))) as book:
            parts = {name: book.read(name).decode() for name in book.namelist() if name.endswith(".xml")}
        for text in ("".join(parts.values()), plan_page(plan, tables, "en")):
            assert ("stored as a DRAFT: a draft was asked for" in text) == is_draft
        assert {"DRAFT: not for issue" in text for name, text in parts.items() if "sheets/" in name} == {is_draft}

    we.command("discard", we.last_run())
    we.morning(1, free())
    we.morning(2, free(), flags=["--draft"])
    capsys.readouterr()
    we.command("history")
    states = [line.split()[-1] for line in capsys.readouterr().out.splitlines()[2:]]
    assert states == ["replaced", "discarded", "force", "draft"]

"""The report in a real browser."""

import shutil
from dataclasses import replace

import polars as pl
import pytest
from playwright.sync_api import sync_playwright

from railplan import plan_case
from railplan.report.files import write_reports
from railplan.report.page import Section, render_page
from tests.cases import small_case


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser):
    """Opens a file. The test fails on any console message, dialog or request for anything else."""
    page, trouble = browser.new_page(viewport={"width": 1360, "height": 900}), []
    page.set_default_timeout(120_000)

    def show(path):
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield show
    page.close()
    assert trouble == []


def section(page, title):
    return page.locator("section").filter(has=page.get_by_role("heading", name=title))


def column(table, number):
    return table.locator(f"tbody td:nth-child({number})").all_text_contents()


def test_the_report_shows_the_figures_the_proof_and_its_charts(plan, show, tmp_path):
    report = write_reports(plan, tmp_path)[1]
    page = show(report)
    assert report.stat().st_size < 3_000_000
    assert page.locator(".cards dd").first.inner_text() == "15,950"
    assert page.locator(".verdict").inner_text().startswith("Proven gap 0%: within the 0.01% asked for.")
    assert section(page, "Loaded and empty flows").locator(".scatterlayer .js-line").count() == 2
    assert section(page, "The fleet by day").locator(".barlayer .point").count() == 4 * 4
    assert column(section(page, "Best requests"), 1) == ["COAL"]
    assert "no route" in section(page, "Declined requests").locator("tbody").inner_text()


@pytest.mark.parametrize("coordinates", [True, False])
def test_users_text_stays_text_on_the_map_or_on_the_bars_that_replace_it(
    make_plan, hostile_text, show, tmp_path, coordinates
):
    name = "<b>&amp;%{x}<a href=x>y</a>"
    page = show(write_reports(make_plan((name, name, name), hostile_text, coordinates), tmp_path)[1])
    assert column(section(page, "Best requests"), 2) == [hostile_text]
    assert page.locator("main img, main b, .chart a[href]").count() == 0
    chart = section(page, "Loaded and empty flows").locator(".chart")
    if coordinates:
        assert set(chart.locator(".textpoint").all_text_contents()) == {name}
        chart.locator(".scatterlayer .point").last.hover(force=True)
        assert chart.locator(".hovertext").text_content() == f"{name} → {name}Wagons: 2"
    else:
        assert chart.locator(".ytick").all_text_contents() == [f"{name} → {name}"] * 2


def test_an_empty_plan_reads_in_russian_and_a_missed_gap_is_said(show, tmp_path):
    plan = plan_case(small_case(stations=[{"station": "A"}]))
    plan = replace(plan, summary=replace(plan.summary, status="feasible", stopped="stalled", gap=0.025))
    page = show(write_reports(plan, tmp_path, "ru")[1])
    assert "не более 2,5%. Отклонение перестало сокращаться" in page.locator(".verdict.warn").inner_text()
    assert section(page, "Отклонённые заявки").locator("p").last.inner_text() == "Нет."


def test_tables_sort_filter_and_grow(show, tmp_path):
    names = ["Орёл", "Тула", *(f"R{number}" for number in range(3, 13))]
    table = pl.DataFrame({"Name": names, "Wagons": [1000, None, *range(3, 13)]})
    (tmp_path / "page.html").write_text(render_page("Title", [Section("Table", table=table)]), encoding="utf-8")
    page = show(tmp_path / "page.html")
    assert page.locator("output").inner_text() == "10 of 12"
    page.get_by_role("button", name="Show more").click()
    page.get_by_role("button", name="Wagons").click()
    assert column(page, 2) == ["1,000", *map(str, range(12, 2, -1)), ""]
    page.get_by_role("button", name="Wagons").click()
    assert column(page, 2) == [*map(str, range(3, 13)), "1,000", ""]
    page.get_by_role("button", name="Name").click()
    assert column(page, 1)[:10] == names[2:]
    page.get_by_role("searchbox").fill("ОРЕЛ 1000")
    assert (column(page, 1), page.locator("output").inner_text()) == (["Орёл"], "1 of 1")

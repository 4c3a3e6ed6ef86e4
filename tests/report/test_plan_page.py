"""The report in a real browser."""

import re
from dataclasses import replace
from itertools import combinations

import polars as pl
import pytest
from playwright.sync_api import expect

from railplan import plan_case
from railplan.model.problems import Problem
from railplan.report.charts import bar_chart
from railplan.report.files import write_reports
from railplan.report.page import Section, render_page
from tests.browser import open_chromium
from tests.cases import day, request, route, small_case, station, wagons


@pytest.fixture(scope="module")
def browser():
    with open_chromium() as chromium:
        yield chromium


@pytest.fixture
def show(browser):
    """Opens a file. The test fails on any console message, dialog or request for anything else."""
    page, trouble = browser.new_page(), []
    page.set_default_timeout(120_000)

    def show(path, width=1360):
        page.set_viewport_size({"width": width, "height": 900})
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


def off_the_page(page, selector):
    beyond = "one => one.getBoundingClientRect().right > innerWidth || one.scrollWidth > one.clientWidth + 1"
    return page.locator(selector).evaluate_all(f"all => all.filter({beyond}).length")


def column(table, number):
    return table.locator(f"tbody td:nth-child({number})").all_text_contents()


def test_the_report_shows_the_figures_the_proof_and_its_charts(plan, show, tmp_path):
    report = write_reports(plan, tmp_path)[1]
    page = show(report)
    assert report.stat().st_size < 3_000_000
    assert page.locator(".cards dd").first.inner_text() == "15,950"
    assert page.locator(".verdict").inner_text().startswith("Proven gap 0%: within the 0.01% asked for.")
    assert section(page, "Loaded and empty flows").locator(".trace:has(.js-line) + .trace .point").count() == 2
    assert section(page, "The fleet by day").locator(".barlayer .point").count() == 4 * 4
    assert column(section(page, "Best requests"), 1) == ["COAL"]
    assert "no route" in section(page, "Declined requests").locator("tbody").inner_text()


@pytest.mark.parametrize("coordinates", [True, False])
def test_users_text_stays_text_on_the_map_and_on_the_diagram(make_plan, hostile_text, show, tmp_path, coordinates):
    name = "<b>&amp;%{x}<a href=x>y</a>"
    page = show(write_reports(make_plan((name, name, name), hostile_text, coordinates), tmp_path)[1])
    assert column(section(page, "Best requests"), 2) == [hostile_text]
    assert page.locator("main img, main b, .chart a[href]").count() == 0
    chart = section(page, "Loaded and empty flows").locator(".chart")
    assert set(chart.locator(".textpoint").all_text_contents()) == {name}
    chart.locator(".trace:has(.js-line) + .trace .point").first.hover(force=True)
    expect(chart.locator(".hovertext")).to_have_text(f"{name} → {name}Wagons: 2")
    assert ("This is a diagram" in section(page, "Loaded and empty flows").inner_text()) != coordinates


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


def test_on_a_phone_nothing_is_clipped_and_no_chart_takes_a_drag(replan, show, tmp_path):
    case = replace(replan.case, warnings=(Problem("the export is ten days old.", grave=True), Problem("<b>unread.")))
    page = show(write_reports(replace(replan, case=case), tmp_path, "ru")[1], width=390)
    assert "the export is ten days old." in page.get_by_role("alert").inner_text()
    assert page.locator(".warnings li").all_text_contents() == ["<b>unread."]
    assert page.locator(".cards dd:not(.note)").all_text_contents()[:3] == ["10", "3", "7"]
    assert off_the_page(page, "td, dd") == 0
    assert page.locator(".chart").evaluate_all("charts => charts.filter(chart => chart.layout.dragmode).length") == 0
    assert page.locator(".modebar-btn").count() == 0
    assert not re.search("[a-z]", "".join(page.locator(".controls button").all_text_contents()))


def test_on_paper_every_declined_request_has_its_reason(show, tmp_path):
    requests = [request(f"R{number}", "A", "B", 1, 5.0, client="A client with a long name") for number in range(12)]
    page = show(write_reports(plan_case(small_case(requests=requests)), tmp_path)[1], width=720)
    page.emulate_media(media="print")
    expect(section(page, "Declined requests").get_by_text("There is no route")).to_have_count(12)
    assert off_the_page(page, "td") == 0


def test_zooming_the_map_names_more_stations(show, tmp_path):
    """Thirty stations huddle in the middle, between two far ones."""
    huddle = [station(f"Station {n}", lat=55 + n % 6 / 5, lon=50 + n // 6 / 2) for n in range(-2, 28)]
    stations = [station("A", lat=45.0, lon=20.0), station("B", lat=66.0, lon=82.0), *huddle]
    lane = {"routes": [route("A", "B")], "requests": [request("R", "A", "B", 1, 5.0)], "fleet": [wagons("A")]}
    page = show(write_reports(plan_case(small_case(stations=stations, **lane)), tmp_path)[1])
    before = page.locator(".textpoint").count()
    for _ in range(3):
        page.get_by_role("button", name="Zoom in").click()
    expect(page.locator(".textpoint").nth(2 * before)).to_be_attached()


@pytest.mark.parametrize("width", [390, 1360])
def test_a_loss_is_red_and_every_figure_and_label_is_whole_and_apart(show, tmp_path, width):
    labels = pl.Series(["ООО «Западно-Сибирская углепромышленная транспортно-логистическая компания»", "Б", "В"])
    charts = [bar_chart(labels, pl.Series(values), "ru") for values in ([6_373_710, 0, -38_534], [-1, -20, -38_534])]
    page_html = render_page("Title", [Section("Profit", chart=chart) for chart in charts], "ru")
    (tmp_path / "page.html").write_text(page_html, encoding="utf-8")
    for chart in show(tmp_path / "page.html", width).locator(".chart").all():
        assert chart.locator(".annotation-text").all_text_contents()[2] == "−38\xa0534"
        expect(chart.locator(".barlayer .point path").last).to_have_css("fill", "rgb(179, 38, 30)")
        frame, texts = chart.bounding_box(), [one.bounding_box() for one in chart.locator("text:visible").all()]
        assert all(frame["x"] <= box["x"] <= frame["x"] + frame["width"] - box["width"] for box in texts)
        assert not any(overlap(a, b) for a, b in combinations(texts, 2))


def overlap(a, b):
    return all(a[at] < b[at] + b[size] and b[at] < a[at] + a[size] for at, size in (("x", "width"), ("y", "height")))


def test_printed_from_a_phone_the_days_orders_are_all_there_and_each_chart_fits_a_sheet(show, tmp_path):
    codes = [f"S{number}" for number in range(14)]
    case = small_case(
        stations=[station(code) for code in ("A", *codes)],
        routes=[route(code, "A") for code in codes],
        requests=[request(code, code, "A", 1, 5.0, client=code, last_date=day(0)) for code in codes],
        fleet=[wagons(code) for code in codes],
    )
    page = show(write_reports(plan_case(case), tmp_path)[1], width=390)
    page.set_viewport_size({"width": 1047, "height": 718})  # A4 on its side, less the margins
    page.emulate_media(media="print")
    expect(section(page, "Today, by station").locator("tbody tr")).to_have_count(14)
    heights = [chart.bounding_box()["height"] for chart in page.locator(".chart .svg-container").all()]
    assert len(heights) >= 4 and max(heights) < 600


def test_a_station_is_found_by_a_part_of_its_name(plan, show, tmp_path):
    page = show(write_reports(plan, tmp_path)[1])
    page.get_by_label("Find a station").fill("cLIF")
    page.keyboard.press("Enter")
    chart = section(page, "Loaded and empty flows").locator(".chart")
    expect(chart.locator(".annotation-text")).to_have_text("Cliff")
    expect(chart.locator(".annotation-text")).to_be_in_viewport()
    assert sum(chart.evaluate("plot => plot.layout.yaxis.range")) / 2 == pytest.approx(57)
    page.get_by_label("Find a station").fill("Dale")
    page.keyboard.press("Enter")
    assert "no such station" in page.get_by_label("Find a station").evaluate("box => box.validationMessage")

"""The pages of dispatch, sales and results as people use them: printed, on a phone, and in their own language."""

import io
from itertools import permutations

import openpyxl
import pytest
from playwright.sync_api import expect

from railplan import plan_case, read_case
from railplan.model.options import Options
from railplan.runs.publish import Destination, publish_plan
from tests.desk.month import FILES, HOLD, MINE, PLANT, PORT, text_of
from tests.exports import write_month

LONG_TYPE = "Полувагон с глуходонным кузовом 12-9869"
LONG_NAME = "Комсомольск-на-Амуре-Сортировочный"
LOADS = 60


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """Sixty requests load at the mine on 1 April, and one at the plant on each of the first three days.

    The mine lies half-way to the port, just where the arrow of the plant's lane is drawn.
    """
    top = tmp_path_factory.mktemp("busy")
    loads = [(MINE, "2027-04-01")] * LOADS + [(PLANT, f"2027-04-0{day}") for day in (1, 2, 3)]
    files = FILES | {
        "stations.csv": f"station,name,lat,lon\n{MINE},Рудничная,55,62.09\n{PORT},Рудный порт,60,60\n"
        f"{PLANT},{LONG_NAME},50,60\n",
        "routes.csv": "origin,destination,loaded_days,empty_days,empty_tariff\n"
        + "".join(f"{a},{b},3,2,1000\n" for a, b in permutations((MINE, PORT, PLANT), 2)),
        "requests.csv": "request_id,origin,destination,wagons,rate,client,first_date,last_date\n"
        + "".join(f"R{n},{at},{PORT},1,50000,{LONG_NAME},{day},{day}\n" for n, (at, day) in enumerate(loads)),
        "fleet.csv": "wagon_number,wagon_type,station,date\n"
        + "".join(f"W{n},{LONG_TYPE},{at},2027-04-01\n" for n, (at, _) in enumerate(loads)),
    }
    (top / "case").mkdir()
    for name, text in files.items():
        (top / "case" / name).write_text(text, encoding="utf-8")
    publish_plan(plan_case(read_case(top / "case")), Options(), Destination(top / "workspace", lang="ru"))
    return top / "workspace"


@pytest.fixture
def page(chromium, start_server, busy):
    context, faults = chromium.new_context(base_url=start_server("--workspace", busy)[1]), []
    context.on("weberror", lambda fault: faults.append(fault.error))
    yield context.new_page()
    context.close()
    assert faults == []


def test_the_report_and_the_workbook_come_in_the_readers_language(open_desk, busy):
    desk = open_desk(workspace=busy)
    run = desk.get("/api/orders").json()["run_id"]
    for asked, title, sheet in [
        ({}, "Wagon plan", "Wagon orders"),
        ({"headers": {"accept-language": "ru"}}, "с 01.04.2027", "Задания вагонам"),
        ({"params": {"lang": "en"}, "headers": {"accept-language": "ru"}}, "Wagon plan", "Wagon orders"),
    ]:
        assert title in desk.get(f"/runs/{run}/report.html", **asked).text
        assert sheet in openpyxl.load_workbook(io.BytesIO(desk.get(f"/runs/{run}/plan.xlsx", **asked).content))


def test_today_and_orders_say_that_a_pin_awaits_a_replan_until_it_is_lifted_once_or_twice(desk):
    def is_told():
        return ["1 change to the pins is not in this plan" in text_of(desk.get(one)) for one in ("/today", "/orders")]

    pin = desk.post("/api/pins", json=HOLD).json()["pin_id"]
    assert is_told() == [True, True]
    for _ in range(2):
        assert "The pin is lifted." in text_of(desk.post(f"/pins/{pin}/lift").raise_for_status())
    assert is_told() == [False, False]


def test_days_that_are_only_planned_are_not_called_loaded(desk):
    assert "Planned for loading: 2027-04-03." in text_of(desk.get("/request?id=ORE"))


@pytest.mark.parametrize(
    ("typed", "told"),
    [
        ("рудничная", f"Рудничная {MINE} "),
        ("амуре", f"{LONG_NAME} {PLANT} "),
        ("10407", f"Рудный порт {PORT} "),
        ("Рудн", f'Several stations fit "Рудн": Рудный порт ({PORT}) Рудничная ({MINE})'),
        ("Рудничня", f"Did you mean Рудничная ({MINE})?"),
    ],
)
def test_the_map_finds_a_station_by_what_people_type(open_desk, busy, typed, told):
    answer = open_desk(workspace=busy).get("/map", params={"station": typed}).raise_for_status()
    assert told in text_of(answer).partition("Download for Excel")[0]


def test_a_map_without_coordinates_is_a_diagram(open_desk, tmp_path):
    (tmp_path / "case").mkdir()
    for name, text in (FILES | {"stations.csv": f"station\n{MINE}\n{PORT}\n{PLANT}\n"}).items():
        (tmp_path / "case" / name).write_text(text, encoding="utf-8")
    publish_plan(plan_case(read_case(tmp_path / "case")), Options(), Destination(tmp_path / "bare", reports=False))
    text = text_of(open_desk(workspace=tmp_path / "bare").get("/map"))
    assert "This is a diagram" in text and "left out" not in text and "Coasts" not in text


def test_a_search_scrolls_to_the_station_and_no_arrow_takes_its_click(page):
    page.goto("/map")
    for shift in (-3, 0, 3):
        dot = page.locator(".map .trace:has(+ .trace .textpoint) .point").nth(1).bounding_box()
        page.mouse.move(0, 0)
        page.mouse.move(x := dot["x"] + dot["width"] / 2 + shift, y := dot["y"] + dot["height"] / 2, steps=3)
        expect(page.locator(".map .hovertext")).to_contain_text("A wagon there is worth", timeout=5000)
    page.mouse.click(x, y)
    expect(page.locator("#balance h2")).to_contain_text("Рудничная")

    page.get_by_role("combobox", name="Station").fill("порт")
    page.keyboard.press("Enter")
    expect(page.locator(".map .annotation-text")).to_have_text("Рудный порт")
    expect(page.locator(".map .annotation-text")).to_be_in_viewport()
    expect(page.locator("#balance h2")).to_be_in_viewport()


def test_the_arrows_keep_the_station_even_over_a_day_on_which_it_has_no_orders(page):
    page.goto("/today")
    page.get_by_label("From", exact=True).select_option(MINE)
    expect(page.locator(".pager")).to_contain_text(f"of {LOADS}")
    page.get_by_label("The day after").click()
    expect(page.locator("h1")).to_contain_text("2027-04-02")
    expect(page.locator("option:checked").first).to_have_text("Рудничная")
    expect(page.locator("tbody tr")).to_have_count(0)
    page.get_by_label("The day before").click()
    expect(page.locator(".pager")).to_contain_text(f"of {LOADS}")


def test_paper_gets_every_order_that_passes_the_filter_and_every_column(page):
    page.set_viewport_size({"width": 1047, "height": 718})  # A4 on its side, less the margins
    for address, count in (("/today", LOADS + 1), ("/orders?orders.find=Рудничная", LOADS)):
        page.goto(address)
        page.evaluate(
            "addEventListener('beforeprint', () => window.rows = document.querySelector('tbody').rows.length)"
        )
        page.pdf()
        assert (page.evaluate("window.rows"), page.locator("tbody tr").count()) == (count, 50)
        page.get_by_role("button", name="Print").click()
        assert page.evaluate("window.rows") == count
        page.emulate_media(media="print")
        assert page.locator("table").bounding_box()["width"] <= 1047
        page.emulate_media(media="null")


def test_on_a_phone_long_names_run_over_nothing(page):
    page.set_viewport_size({"width": 390, "height": 800})
    too_wide = "all => all.filter(one => one.scrollWidth > one.clientWidth + 1).map(one => one.className)"
    pages = ("today", "orders", "wagon", "wagon?number=W0", "requests", "request?id=R0", "prices", "month", "map")
    for address in pages:
        page.goto(f"/{address}{'&' if '?' in address else '?'}lang=ru")
        assert page.locator("html, td, dd").evaluate_all(too_wide) == [], address


def test_on_a_laptop_the_recall_button_covers_no_column_of_today(chromium, start_server, tmp_path):
    requests = (
        f"origin,destination,wagons,rate,client,cargo\nШуйская,Углеуральская,60,9000,{LONG_NAME},Уголь каменный\n"
    )
    wagon = {"did": "Прибытие на станцию назначения", "Род вагона": "Полувагон"}
    case = read_case(write_month(tmp_path / "case", wagon, settings="idle_cost_per_day = 100", requests=requests))
    publish_plan(plan_case(case), Options(), Destination(tmp_path / "own", reports=False, force=True))
    with chromium.new_context(viewport={"width": 1280, "height": 800}) as context:
        page = context.new_page()
        page.goto(f"{start_server('--workspace', tmp_path / 'own')[1]}/today?date=2027-04-10&lang=ru")
        expect(page.locator("#grid-by_station")).to_contain_text(wagon["did"])
        assert page.locator("#grid-by_station .scroll").evaluate("one => one.scrollWidth - one.clientWidth") == 0


def test_the_price_sheet_says_why_a_rate_is_below_zero(open_desk, tmp_path):
    """Wagons stand at the port and are wanted at the mine, so a load back saves an empty run."""
    (tmp_path / "case").mkdir()
    files = FILES | {
        "routes.csv": f"origin,destination,loaded_days,empty_days,empty_tariff\n{MINE},{PORT},2,2,1000\n"
        f"{PORT},{MINE},2,2,1000\n",
        "requests.csv": f"origin,destination,wagons,rate\n{MINE},{PORT},3,50000\n{PORT},{MINE},1,100\n",
        "fleet.csv": f"station,date,wagons\n{PORT},2027-04-01,3\n",
    }
    for name, text in files.items():
        (tmp_path / "case" / name).write_text(text, encoding="utf-8")
    publish_plan(plan_case(read_case(tmp_path / "case")), Options(), Destination(tmp_path / "own", reports=False))
    assert text_of(open_desk(workspace=tmp_path / "own").get("/prices")).count("It is below 0 because") == 1

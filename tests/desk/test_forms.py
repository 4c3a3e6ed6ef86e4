"""Each form of a case, in Chromium against a real server."""

import io
import re
from datetime import date, datetime

import openpyxl
import pytest
from playwright.sync_api import expect

from railplan import read_case
from railplan.desk.case_files import give_table
from railplan.record.desk.cases import Upload, UploadedCase
from tests.desk.month import FILES, MINE, PLANT, PORT, store
from tests.exports import export

PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "locale": "ru"}


@pytest.fixture
def april(workspace):
    case = UploadedCase(workspace, "april")
    store(case, FILES)
    return case


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def fill(page, typed):
    """By the start of each label, as a hint follows it."""
    for label, text in typed.items():
        control = page.locator(f"xpath=//label[starts-with(normalize-space(), '{label}')]/*[@name]").first
        is_list = control.evaluate("control => control.tagName") == "SELECT"
        control.select_option(label=text) if is_list else control.fill(text)


def save(page, button="Save"):
    with page.expect_navigation():
        press(page, button)


def add(page, tab, link, typed):
    page.locator(".tabs").get_by_role("link", name=tab).click()
    page.get_by_role("link", name=link).click()
    fill(page, typed)
    save(page)


def test_a_planner_makes_the_weeks_changes_and_puts_them_in_force(april, browse, start_server, tmp_path):
    page = browse(start_server()[1], "pat")
    page.goto("/cases/april/tables/requests")
    page.get_by_role("link", name="Add a request").click()
    fill(page, {"From": "Рудничная", "To": "Партовая", "Wagons": "2,5", "Rate a wagon": "1 500,5"})
    page.get_by_text("More", exact=True).click()
    page.get_by_label("Tue").check()
    press(page, "Save")
    expect(page.locator(".field:has(.fault)")).to_have_text(
        [re.compile(r"To\s.*Портовая \(010407\)", re.S), re.compile(r"Wagons\s.*whole", re.S)]
    )
    expect(page.locator("[name='new0.destination']")).to_be_focused()
    fill(page, {"To": "Портовая", "Wagons": "1 000"})
    save(page)
    expect(page.locator("#unplanned")).to_contain_text("does not have the latest changes")
    page.get_by_role("link", name="Change: row 4").click()
    expect(page.get_by_label("Tue")).to_be_checked()
    fill(page, {"Cargo": "=1+1"})
    save(page)
    new = read_case(april.folder).requests.select("destination", "wagons", "rate", "weekdays", "cargo").row(2)
    assert new == (PORT, 1000, 1500.5, "2", "=1+1")
    save(page, "Delete: row 4")
    save(page, "Undo the last change")
    save(page, "Delete: row 4")

    with page.expect_download() as file:
        page.get_by_role("link", name="Download the table").click()
    book = openpyxl.load_workbook(io.BytesIO(file.value.path().read_bytes()))
    book.active["D3"] = 3
    book.save(tmp_path / "requests (1).xlsx")
    with page.expect_navigation():
        page.get_by_label("Drop the edited table").set_input_files(tmp_path / "requests (1).xlsx")
    page.get_by_role("link", name="Change many rates").click()
    page.get_by_label("row 3").fill("60 000")
    save(page, "Save the rates")

    days = {"First day": "2027-04-08", "Last day": "2027-04-09"}
    add(page, "Bans", "Add a ban", {"Runs": "Empty", "From": "Портовая", **days})
    fill(page, {"Station": "Портовая", "Closed from": "2027-04-02", "Last closed day": "2027-04-04"})
    save(page, "Close it both ways")
    add(page, "Quotas", "Add a quota", {"To": "Заводская", "Wagons": "5", **days})
    add(page, "Station limits", "Set a station's limits", {"Station": "Рудничная", "Loadings a day": "2"})
    add(page, "Washes and repairs", "Add a wash", {"Station": "Заводская", "Work": "Repair", "Days": "3"})
    page.locator(".tabs").get_by_role("link", name="Settings").click()
    fill(page, {"Fee for an empty run": "1 200", "VAT": "0,2"})
    press(page, "Save the settings")
    expect(page.locator(".field:has(.fault)")).to_contain_text("looks like a share")
    press(page, "Make a draft")
    expect(page.locator("#unplanned")).to_contain_text("not saved yet")
    fill(page, {"VAT": ""})
    save(page, "Save the settings")
    case = read_case(april.folder)
    assert case.requests.select("wagons", "rate").rows() == [(2, 77_700), (3, 60_000)]
    assert (case.bans.height, case.quotas["destination"].item(), case.services["kind"].item()) == (3, PLANT, "repair")
    assert (case.stations.filter(station=MINE)["max_loadings_per_day"].item(), case.settings.empty_run_fee) == (2, 1200)

    press(page, "Make a draft")
    page.wait_for_url("**/runs/*")
    expect(page.locator("main")).to_contain_text("120,000")  # the port is closed, and the mine loads two a day
    page.goto("/cases/april/tables/bans")
    page.locator("#unplanned").get_by_role("link", name="Look and decide").click()
    save(page, "Put in force")
    page.goto("/cases/april/tables/bans")
    expect(page.locator("#unplanned")).to_have_count(0)
    save(page, "Lift the closure")
    expect(page.locator("#unplanned")).to_be_visible()
    assert read_case(april.folder).bans.select("kind", "first_date").rows() == [("empty", date(2027, 4, 8))]


def test_the_tables_of_a_network_from_exports_are_typed(april, browse, start_server):
    for table in ("routes", "stations"):
        give_table(april, table, None, "pat", None)
    wagons = [
        {"at": f"Рудничная ({MINE})", "to": to, "km": 900} for to in (f"Портовая ({PORT})", f"Заводская ({PLANT})")
    ]
    give_table(
        april,
        "fleet",
        Upload("export.csv", io.BytesIO(export(*wagons, now=datetime(2027, 4, 1, 6)).encode())),
        "pat",
        None,
    )
    page = browse(start_server()[1], "pat")
    page.goto("/cases/april/tables/tariffs")
    assert {field.input_value() for field in page.locator(".bands td input").all()} == {""}
    page.get_by_label("Up to, km, band 1").fill("1 000")
    page.get_by_label("Per km, if any, band 2").fill("12,5")
    page.get_by_label("Tariff a wagon, band 1").fill("9 000")
    press(page, "Save the tariffs")
    expect(page.get_by_label("Tariff a wagon, band 2")).to_be_focused()
    page.keyboard.type("500")
    save(page, "Save the tariffs")
    page.locator(".tabs").get_by_role("link", name="Transit norms").click()
    page.get_by_label("Km a day, band 1").fill("400")
    save(page, "Save the norms")
    add(page, "Typed distances", "Add a distance", {"From": "Портовая", "To": "Заводская", "Distance": "1 200"})
    add(page, "Rates", "Add a rate", {"From": "Портовая", "To": "Заводская", "Rate a wagon": "30 000"})
    case = read_case(april.folder)
    assert case.routes.filter(origin=PORT, destination=PLANT).select("empty_days", "empty_tariff").row(0) == (3, 15_500)
    assert case.rates["rate"].to_list() == [30_000]


def test_every_form_fits_a_phone_in_russian(april, browse, start_server):
    page = browse(start_server()[1], "pat", **PHONE)
    tables = ("requests", "rates", "bans", "quotas", "stations", "services", "tariffs", "norms", "typed_distances")
    pages = [f"tables/{table}{part}" for table in tables for part in ("", "/rows/new")]
    for path in (*pages, "tables/requests?edit=rates", "tables/requests/rows/3", "settings"):
        assert page.goto(f"/cases/april/{path}").ok, path
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), path
        words = page.locator("main").inner_text()
        assert not re.search(r"[a-z]_[a-z]", words), path

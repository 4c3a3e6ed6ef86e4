"""The lanes of an export, taken as a month's first requests."""

import io
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from railplan import read_case
from railplan.record.desk.cases import UploadedCase
from tests.desk.month import HOSTILE, MINE, PASSWORD, PLANT, PORT, rows_of, store, text_of
from tests.exports import export
from tests.operators import loaded

NAMED = {"origin": f"Рудничная ({MINE})", "km": 330}
# Two wagons a day leave for the port. One train has left for the plant.
WAGONS = [
    *(
        loaded(-days, 6, f"Портовая ({PORT})", cargo="руда", **NAMED | {"km": 330 * (4 - days)})
        for days in (1, 1, 2, 2)
    ),
    *[loaded(-2, 6, f"Заводская ({PLANT})", cargo=HOSTILE.replace(";", ""), **NAMED)] * 3,
]
FILES = {
    "case.toml": "start = 2027-04-10\ndays = 21\n",
    "fleet.csv": export(*WAGONS),
    "tariffs.csv": "to_km,tariff\n10000,5000\n",
}
LANES = "/cases/2027-04/past-lanes"


@pytest.fixture
def april(workspace):
    case = UploadedCase(workspace, "2027-04")
    store(case, FILES)
    return case


def requests_of(case):
    return sorted(read_case(case.folder).requests["origin", "destination", "wagons", "rate"].rows())


@pytest.mark.parametrize("lang", ["en", "ru"])
def test_the_sheet_has_no_rates_and_reads_as_requests_once_they_are_filled_in(desk, april, lang):
    content = desk.get(f"{LANES}?lang={lang}").content
    ore, other = (list(row.values()) for row in rows_of(content))
    assert ore[:6] == [f"Рудничная ({MINE})", f"Портовая ({PORT})", "руда", None, 14, None]
    assert (other[2][:4], other[4]) == ("=1+1", 3)
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert book.active["C3"].data_type == "s"
    book.active["F2"], book.active["F3"] = 61_000, 50_000
    book.save(saved := io.BytesIO())
    store(april, {"requests.xlsx": saved.getvalue()})
    assert requests_of(april) == [(MINE, PORT, 14, 61_000), (MINE, PLANT, 3, 50_000)]
    assert not [one for one in read_case(april.folder).warnings if one.file == "requests.xlsx"]


def test_only_a_planner_takes_them_and_only_as_they_were_shown(desk, staff, april):
    desk.app.state.desk.reviews.wait_for(april)
    assert desk.get(LANES, auth=("dana", PASSWORD)).status_code == 403
    seen = desk.get("/cases/2027-04", auth=("sam", PASSWORD))
    assert "Рудничная → Портовая руда 4 14" in text_of(seen) and 'name="rate.' not in seen.text
    desk.auth = ("pat", PASSWORD)
    key = re.search(r'name="rate\.(\w+)"', desk.get("/cases/2027-04").text)[1]
    typed = {"revision": april.revision(), f"rate.{key}": "5", f"wagons.{key}": "1"}
    refused = [{f"rate.{key}": " "}, {f"rate.{key}": "-5"}, {"rate.gone": "5"}, {"revision": "old"}]
    assert [desk.post(LANES, data=typed | change).status_code for change in refused] == [422, 422, 409, 409]
    assert april.names() == sorted(FILES)


def test_rates_typed_beside_past_lanes_make_the_months_requests(start_server, browse, april):
    page = browse(start_server()[1], "pat", viewport={"width": 390, "height": 800})
    page.goto("/cases/2027-04")
    row, take = page.locator("#past-lanes tr", has_text="Портовая"), page.locator("#past-lanes .primary")
    expect(row.locator("[name^=wagons]")).to_have_value("14")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    row.locator("[name^=wagons]").fill("1 200")
    row.locator("[name^=rate]").fill("договорная")
    take.click()
    expect(row.locator(".fault")).to_contain_text("must be a number")
    row.locator("[name^=rate]").fill("61 000,5")
    page.keyboard.press("Enter")
    expect(page.locator("#past-lanes")).not_to_have_attribute("aria-busy", "true")
    take.click()
    expect(page.locator("#step-requests")).to_contain_text("Requests.xlsx")
    assert requests_of(april) == [(MINE, PORT, 1200, 61_000.5)]

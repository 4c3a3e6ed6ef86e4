"""Stations that cannot be reached are joined in place, in Chromium."""

from playwright.sync_api import expect

from railplan.record.desk.cases import new_case
from tests.desk.month import HOSTILE, store
from tests.surveys import MINE, NEW, PLANT, PORT, TARIFFS, export, run

ODD = HOSTILE.replace(";", "")  # with a semicolon, the cell would be a list of stations
FILES = {
    "case.toml": "start = 2027-05-01\ndays = 31\nmax_export_age_days = 30\n",
    "fleet.csv": export(run(MINE, PORT, 1000), run(MINE, PLANT, 300), {}),
    "requests.csv": f'origin,destination,wagons,rate\n{NEW},{PORT},2,90000\n{MINE},"{ODD}",1,90000\n',
    "tariffs.csv": TARIFFS,
}


def may(workspace):
    case = new_case(workspace, "2027-05")
    store(case, FILES)


def test_a_typed_distance_joins_a_station_and_can_be_corrected(browse, start_server, workspace):
    may(workspace)
    page = browse(start_server()[1], "pat", viewport={"width": 390, "height": 800})
    page.goto("/cases/2027-05")
    expect(page.locator("#gaps h3")).to_have_text("2 stations cannot be reached yet")
    expect(page.locator("#gaps legend strong")).to_have_text([NEW, ODD])
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    field, save = page.get_by_label("Кизел – Углеуральская, km"), page.get_by_role("button", name="Save the distances")
    save.click()
    expect(page.locator("#gaps .refusal")).to_contain_text("Type at least one distance.")
    field.fill("near")
    save.click()
    expect(field).to_have_attribute("aria-invalid", "true")
    field.fill("1 030")
    save.click()
    expect(page.locator("#gaps h3")).to_have_text("1 station cannot be reached yet")

    page.locator("#table-links").get_by_role("link", name="Distances", exact=True).click()
    to_port = page.locator("#grid-distances tbody tr", has_text="Кизел").filter(has_text="Шуйская")
    expect(to_port).to_contain_text("2,030")
    expect(to_port).to_contain_text("inferred")
    for label, text in (("Station", "углеуральская"), ("Other station", "Кизел"), ("Distance, km", "30")):
        page.locator("#typed").get_by_label(label, exact=True).fill(text)
    page.get_by_role("button", name="Save the distance", exact=True).click()
    expect(to_port).to_contain_text("1,030")
    expect(page.locator("#grid-distances tbody tr", has_text="typed")).to_have_count(1)


def test_a_new_station_that_is_like_another_is_told_apart_by_its_code(desk, workspace):
    may(workspace)
    case = new_case(workspace, "2027-06")
    files = FILES | {
        "case.toml": "start = 2027-06-01\ndays = 30\n",
        "requests.csv": f"origin,destination,wagons,rate\nШуйская II,{MINE},1,1\n",
    }
    store(case, files)
    reviews = desk.app.state.desk.reviews
    assert [station.text for station in reviews.wait_for(case).account.unknown_stations] == ["Шуйская II"]
    for typed, is_kept in (("Шуйская II (010501)", False), ("Шуйская II (010500)", True)):
        chosen = {"what": "station", "text": "Шуйская II", "other": typed, "revision": case.revision()}
        desk.post("/cases/2027-06/map", data=chosen, headers={"origin": "http://127.0.0.1:8420"})
        assert reviews.wait_for(case).is_sound == is_kept

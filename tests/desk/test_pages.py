"""Each page's figures and states, without a browser."""

import re
import shutil
import tarfile
import tomllib
from pathlib import Path

import pytest

from railplan.desk.rendering import MENU
from railplan.desk.seed import seed_desk
from railplan.model.messages import LANGUAGES, phrases, words
from tests.desk.month import FILES, MINE, PLANT, PORT, WAGONS, finish, rows_of, text_of

PAGES = [f"/{entry.name}" for entries in MENU.values() for entry in entries]
DESK = Path(__file__).parents[2] / "railplan" / "desk"


def test_every_phrase_that_a_template_names_exists():
    templates = " ".join(path.read_text(encoding="utf-8") for path in DESK.glob("templates/*.html"))
    assert set(re.findall(r"\bt\([\"'](\w+)[\"'][,)]", templates)) - phrases("desk").keys() == set()
    labelled = re.findall(r"\b(?:heading|field)\([\"'](\w+)[\"'](?![^}]*title=)", templates)
    assert set(labelled) - phrases("desk_columns").keys() - phrases("columns").keys() == set()


@pytest.mark.parametrize("lang", LANGUAGES)
def test_with_no_plan_every_page_says_what_to_do(open_desk, tmp_path, lang):
    desk = open_desk(workspace=tmp_path / "new", lang=lang)
    for page in PAGES:
        codes = {"/cases": "visit.export_why", "/runs": "desk.none_runs", "/record": "desk.none_entries"}
        assert words(codes.get(page, "desk.no_plan_planner"), lang) in text_of(desk.get(page)), page
    assert desk.get("/api/orders").status_code == 404


def test_a_seeded_desk_has_something_on_every_page_in_russian_too(desk, workspace, originals):
    seed_desk(workspace, originals / "april")
    for page in PAGES:
        answer = desk.get(page, params={"lang": "ru", "date": "2027-04-03"})
        assert answer.status_code == 200 and re.search('<tbody>|<option|id="months"', answer.text), page
        assert not re.search(
            r"\b(the|wagons?|orders?|profit)\b", text_of(answer).replace("A tenth more wagons", ""), re.I
        ), page
    assert {row["Статус"] for row in rows_of(desk.get("/runs?export=runs").content)} == {"черновик", "действует"}


def test_a_workspace_of_the_first_release_opens(open_desk, tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "record" / "format_1.tar.gz") as sample:
        sample.extractall(tmp_path / "old", filter="data")
    old = next((tmp_path / "old").rglob("workspace.json")).parent
    desk = open_desk(workspace=old)
    runs = [f"/runs/{run.name}" for run in old.glob("runs/2*")]
    assert runs and {page: desk.get(page).status_code for page in PAGES + runs} == dict.fromkeys(PAGES + runs, 200)


def test_a_grid_filters_sorts_and_exports_by_its_address(desk):
    def wagons(**asked):
        query = {f"orders.{name}": value for name, value in asked.items()} | {"export": "orders"}
        return [(row["Wagon"], row["To, code"]) for row in rows_of(desk.get("/orders", params=query).content)]

    assert [wagon for wagon, _ in wagons(sort="-wagon_number")] == sorted(WAGONS, reverse=True)
    assert [code for _, code in wagons(sort="destination")] == [PLANT, PORT, PORT]  # by name, not by code
    assert (
        [code for _, code in wagons(find="ПОРТ руда")]
        == [code for _, code in wagons(client="Северсталь")]
        == [PORT] * 2
    )
    assert "Nothing fits" in text_of(desk.get("/orders?orders.find=.*&orders.page=99999999999999999999"))


def test_pages_of_a_grid_hold_every_row_once_even_where_all_rows_tie(desk, workspace):
    def page(number):
        return desk.get(f"/runs?runs.sort=kind&runs.page={number}").text

    (run,) = workspace.glob("runs/2*")
    for number in range(24):
        shutil.copytree(run, run.with_name(f"20200101-0000{number:02}-abcd"))
    listed = [re.findall(r'<td class="text title"[^>]*><a href="/runs/([^"]+)"', page(number)) for number in (1, 2)]
    assert ([len(ids) for ids in listed], len({*listed[0], *listed[1]})) == ([20, 5], 25)


def test_a_stations_balance_adds_up_day_by_day(desk):
    mine, port = (rows_of(desk.get(f"/station?code={code}&export=balance").content) for code in (MINE, PORT))
    assert [(day["Leave loaded"], day["Stand overnight"]) for day in mine[:4]] == [(0, 3), (0, 3), (3, 0), (0, 0)]
    assert [(day["Unloaded"], day["Stand overnight"]) for day in port[4:7]] == [(0, 0), (2, 2), (0, 2)]


def test_a_new_month_keeps_the_stations_routes_and_choices_but_not_the_requests(desk):
    for name, text in FILES.items():
        revision = desk.put(f"/api/cases/2027-04/files/{name}", content=text.encode()).json()["revision"]
    desk.post(
        "/cases/2027-04/map",
        data={"what": "station", "text": "Шахта", "other": f"Рудничная ({MINE})", "revision": revision},
    )
    assert desk.post("/cases", data={"start": "2027-05-01"}).url.path == "/cases/2027-05"
    assert desk.get("/api/cases/2027-05").json()["files"] == ["case.toml", "routes.csv", "stations.csv"]
    settings = tomllib.loads(desk.get("/cases/2027-05/files/case.toml").text)
    assert (settings["days"], settings["aliases"]) == (31, {"stations": {"Шахта": MINE}})


def test_a_what_if_shows_its_change_after_the_rent(desk, workspace):
    run = desk.get("/api/orders").json()["run_id"]
    asked = {"label": "One more", "deal": "hire_in", "wagons": "1", "rent_per_day": "900", "station": "Рудничная"}
    job = desk.post(f"/runs/{run}/what-if", data=asked).url.path.split("/")[-1]
    finish(workspace, job)
    page = text_of(desk.get(f"/jobs/{job}"))
    assert "Profit 210,900 257,400 +46,500" in page and "The rent costs 9,000" in page
    assert "A gain of 46,500 in the month." in page
    assert desk.get("/api/orders").json()["run_id"] == run


@pytest.mark.parametrize(
    ("address", "status", "told"),
    [
        ("/runs/none", 404, "no such plan"),
        ("/jobs/none", 404, "no such job"),
        ("/nowhere", 404, "no page"),
        ("/station?code=1", 404, "no station"),
        ("/today?date=tomorrow", 422, "give a date"),
        ("/request?id=OR", 422, "ORE"),
        ("/quote?origin=Рудничня&destination=Портовая", 200, "Рудничная"),
    ],
)
def test_a_wrong_address_is_explained(desk, address, status, told):
    answer = desk.get(address)
    assert (answer.status_code, told in text_of(answer)) == (status, True)


def test_a_list_typed_for_one_station_is_not_cut_to_its_last(desk):
    asked = {"origin": f"Рудничная ({MINE})", "destination": f"Портовая ({PORT}), Заводская ({PLANT})"}
    assert "lists several places" in text_of(desk.get("/quote", params=asked))

"""Today and the wagon's page, for a plan made from an export."""

import time
from datetime import datetime

import pytest

from railplan import Options, plan_case, read_case
from railplan.runs.publish import Destination, publish_plan
from tests.desk.month import HOSTILE, finish, rows_of, text_of
from tests.exports import AT_PORT, TO_PORT, ago, number, write_month

FREE, UNLOADING, STABLED, BROKEN = map(number, range(4))
PLACED = "Подача на ПП"


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    hostile = '"' + HOSTILE + '"'
    wagons = [{"did": PLACED} | ago(1), AT_PORT, TO_PORT | ago(9) | {"did": hostile}, {"word": "Ремонт"}]
    return plan_case(read_case(write_month(tmp_path_factory.mktemp("exported"), *wagons)))


@pytest.fixture
def desk(open_desk, exported, tmp_path, monkeypatch):
    """Its clock is far from the railway's, whose times must be shown as they were written."""
    publish_plan(exported, Options(), Destination(tmp_path / "own", reports=False, force=True))
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "Asia/Vladivostok")
        getattr(time, "tzset", int)()
        yield open_desk(workspace=tmp_path / "own")
    getattr(time, "tzset", int)()


def download(desk, key, day="2027-04-10"):
    return rows_of(desk.get("/today", params={"date": day, "export": key}).content)


def test_todays_orders_are_those_that_can_be_issued_each_with_its_last_sighting(desk):
    [order] = download(desk, "by_station")
    assert [
        order[name] for name in ("Wagon numbers", "Leaves", "Last seen at", "Last operation", "Last seen on", "Load")
    ] == [
        *(FREE, datetime(2027, 4, 10), "Шуйская"),
        *(PLACED, datetime(2027, 4, 9, 6), "empty"),
    ]
    assert f"Last seen at: Шуйская · {PLACED} · 2027-04-09 06:00 · empty" in text_of(desk.get("/today?date=2027-04-10"))
    orders = desk.get("/api/orders").json()["orders"]
    assert [(one["wagon_number"], one["seen"]) for one in orders if one["ready"]] == [(FREE, "2027-04-09 06:00")]


def test_orders_for_wagons_that_are_not_yet_free_stay_apart_even_on_their_day(desk):
    coming = {row["Wagon"]: row for row in download(desk, "coming")}
    assert {wagon: row["State"] for wagon, row in coming.items()} == {
        UNLOADING: "being unloaded",
        STABLED: "standing on the way",
    }
    day = str(coming[UNLOADING]["Leaves"].date())
    assert UNLOADING not in text_of(desk.get("/today", params={"date": day}))
    assert UNLOADING in {row["Wagon"] for row in download(desk, "coming", day)}


def test_wagons_that_need_a_person_are_listed_and_their_text_stays_text(desk):
    rows = download(desk, "alerts")
    assert [(row["Wagon"], row["What is wrong"]) for row in rows] == [
        (BROKEN, "out of service"),
        (STABLED, "standing too long"),
    ]
    assert rows[1]["Last operation"] == HOSTILE
    for page in ("/today?date=2027-04-10&tab=alerts", f"/wagon?number={STABLED}", "/wagon"):
        assert "<img src=x" not in desk.get(page).text and "onerror" in desk.get(page).text


def test_every_wagon_of_the_export_is_found_with_why_it_has_no_order(desk):
    pages = {wagon: text_of(desk.get("/wagon", params={"number": wagon})) for wagon in (FREE, STABLED, BROKEN)}
    assert "No order" not in pages[FREE]
    assert "It is not free yet" in pages[STABLED] and "Bound for Углеуральская" in pages[STABLED]
    assert "It is out of service, with no date of return" in pages[BROKEN]
    assert "Неисправен, дата выхода" in text_of(desk.get("/wagon", params={"number": BROKEN, "lang": "ru"}))


def test_a_replan_for_pins_alone_keeps_what_the_export_said(desk, tmp_path):
    job_id = desk.post("/api/replan").json()["job_id"]
    run = finish(tmp_path / "own", job_id).run_id
    rows = rows_of(desk.get("/today", params={"run": run, "export": "alerts"}).content)
    assert {row["Wagon"] for row in rows} == {BROKEN, STABLED}

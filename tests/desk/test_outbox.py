"""Waybills and notices at the desk."""

import pytest
from playwright.sync_api import expect

from tests.desk.month import HOSTILE, PASSWORD, rows_of, text_of
from tests.exports import MINE, PORT, number
from tests.files import write_xlsx
from tests.operators import free
from tests.outbox.sender import MONTH_ALONE, Sender, requests, table

FIRST = {"file": "waybills_2027-04-10_01.xlsx"}


@pytest.fixture
def workspace(tmp_path):
    we = Sender(tmp_path)
    we.plan(free(PORT), free(PORT), requests=requests(("Oak",), (HOSTILE,)), toml=MONTH_ALONE)
    return we.workspace.path


def test_a_dispatcher_sets_the_template_and_takes_the_waybills_and_a_notice(start_server, browse, tmp_path):
    page = browse(start_server()[1], "dana")
    page.click("nav >> text=Waybills and notices")

    def upload(field):
        write_xlsx(file := tmp_path / "mine.xlsx", Sheet=[["Cars", "To"], [field, "{To code}"]])
        page.set_input_files("[name=template]", file)
        page.click("#template button")

    def download(link):
        with page.expect_download() as started:
            page.click(link)
        started.value.save_as(file := tmp_path / started.value.suggested_filename)
        return file

    upload("{Wagon numbrs}")
    expect(page.locator("main")).to_contain_text('row 2, column "Cars": there is no field')
    upload("{Wagon numbers}")
    expect(page.locator("#template")).to_contain_text("Columns now: Cars, To.")
    page.click("text=Make the file")
    expect(page.locator("#waybills")).to_contain_text("Nothing is waiting")
    assert sorted(table(download("#waybills a"))[1:]) == [(number(0), MINE), (number(1), MINE)]
    assert table(download("#notices >> text=Oak"), "Status") == [("ordered, not yet left",)]
    assert table(download("#notices >> text=DROP TABLE"), "Request") == [("R2",)]


def test_looking_sends_nothing_and_the_desk_and_the_command_share_what_has_gone_out(desk, staff, tmp_path):
    desk.auth = ("sam", PASSWORD)
    assert "Not yet sent out: 2 new" in text_of(desk.get("/outbox")) and "Make the file" not in desk.get("/outbox").text
    assert desk.post("/outbox/waybills").status_code == 403
    assert desk.get("/outbox/waybills", params=FIRST).status_code == 404
    for _ in range(2):
        desk.post("/outbox/waybills", auth=("dana", PASSWORD))
    assert desk.get("/outbox").text.count("/outbox/waybills?file=") == 1
    rows = rows_of(desk.get("/outbox/waybills", params=FIRST | {"lang": "ru"}).content)
    assert [row["Цель"] for row in rows] == ["под погрузку"] * 2
    assert Sender(tmp_path).send() == {}


def test_the_template_is_there_before_any_plan(open_desk, tmp_path):
    desk = open_desk(workspace=tmp_path / "new")
    assert "Columns now: Date, Wagon" in text_of(desk.get("/outbox"))
    template = desk.get("/outbox/template").content
    assert "The template is saved" in text_of(desk.post("/outbox/template", files={"template": ("a.xlsx", template)}))
    assert desk.post("/outbox/waybills").status_code < 500

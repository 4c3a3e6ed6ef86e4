"""A wagon that is turned on its way and one that goes back to its lessor, in the lists and in what goes out."""

import io

import openpyxl
import pytest

from railplan import write_plan
from railplan.cli.main import main
from railplan.report.month import month_totals
from railplan.report.overview import fleet_by_day, lanes
from tests.desk.month import rows_of, text_of
from tests.exports import MINE, PLANT, PORT, number
from tests.operators import HEADER, HURRY, at, free, on, returning
from tests.outbox.sender import MONTH_ALONE, Sender, table

TURNED = returning(-1, origin=PORT, to=MINE) | {"at": PORT, "did": "Отправление", "km": 1000, "Группа": "Own"}
LEASED = free(MINE) | {"Группа": "Lease A", "Дата окончания аренды": on(5), "Станция возврата": PORT}


@pytest.fixture
def we(tmp_path):
    we = Sender(tmp_path)
    terms = {"toml": MONTH_ALONE, "settings": f"{HURRY}redirect_fee = 500\n"}
    soon = f"{HEADER},client,last_date\nR1,{PLANT},{PORT},1,50000,Oak,{on(4)}\n"  # too soon to go by way of the mine
    we.made = we.plan(TURNED, LEASED, requests=soon, **terms)
    return we


@pytest.fixture
def workspace(we):
    return we.workspace.path


def test_a_redirection_is_an_order_of_the_day_and_counts_as_an_empty_run(we, desk):
    assert "To redirect 1 wagon" in text_of(desk.get("/today"))
    orders = rows_of(desk.get("/today", params={"export": "by_station"}).content)
    assert {row["Wagon numbers"]: row["Kind"] for row in orders} == {number(0): "redirection", number(1): "empty"}
    for page in ("/wagon", "/orders", f"/wagon?number={number(1)}"):
        assert "Lease A" in text_of(desk.get(page))
    book = openpyxl.load_workbook(io.BytesIO(desk.get(f"/runs/{we.in_force()}/plan.xlsx").content))
    header, *runs = book["Empty runs"].values
    assert {row[header.index("Run")]: row[header.index("Cost")] for row in runs} == {"Redirection": 1500, "Empty": 1000}
    assert month_totals(we.made).empty_tariffs == we.made.summary.month.empty_tariffs == 2500
    assert lanes(we.made).filter(kind="empty")["wagons"].sum() == fleet_by_day(we.made)["running_empty"][0] == 2


def test_a_redirection_and_a_return_go_out_once(we):
    columns = [
        ["Wagon", "Was", "To", "Why", "Who"],
        ["{Wagon}", "{Former to code}", "{To code}", "{Purpose}", "{Consignee}"],
    ]
    we.set_template(A=columns, B=[["Purpose", "Pool", "Consignee"], ["return to the lessor", "lease a", "Lessor"]])
    assert sorted(table(we.send()["waybills"])[1:]) == [
        (number(0), MINE, PLANT, "redirection, for loading", "Oak"),
        (number(1), None, PORT, "return to the lessor", "Lessor"),
    ]
    (notice,) = we.files("notices")
    assert table(notice, "Status") == [("ordered, not yet left",)]
    gone = LEASED | returning(0, origin=MINE, to=PORT) | {"seen": at(1)}
    we.morning(1, TURNED, gone)
    assert we.issued() == ["overdue", "under_way"] and we.send() == {}
    we.morning(2, returning(-1, origin=PORT, to=PLANT) | {"Группа": "Own", "km": 300}, gone, flags=["--force"])
    assert we.send() == {}
    (notice,) = we.files("notices")
    assert table(notice, "Status") == [("on its way",)]


def test_a_wagon_is_explained_at_the_desk_and_in_a_terminal(we, desk, tmp_path, capsys):
    write_plan(we.made, tmp_path / "told")
    told = {number(0): "but is to be redirected at", number(1): "Its return run leaves"}
    for wagon, words in told.items():
        assert words in text_of(desk.get("/wagon", params={"number": wagon}))
        assert main(["explain", str(tmp_path / "told"), wagon]) == 0
        assert words in capsys.readouterr().out
        assert main(["explain", str(tmp_path / "told"), wagon, "--lang", "ru"]) == 0
        assert "Входит в группу" in capsys.readouterr().out


def test_a_plan_with_a_redirection_is_quoted(we, desk):
    """The turned wagon is the only one that can be at the plant in time, and it would have earned 50,000."""
    asked = {"origin": PLANT, "destination": PORT, "request_id": "R1"}
    assert "Lowest rate worth accepting: 50,000" in text_of(desk.get("/quote", params=asked))
    assert desk.post("/api/quote", json=asked).json()["any_type"]["rate"] == pytest.approx(50_000)
    for page in ("/prices", "/requests", "/request?id=R1"):
        assert desk.get(page).status_code == 200

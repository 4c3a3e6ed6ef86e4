"""The forms of pools and shared volumes, and what-ifs on them."""

from datetime import date

import pytest

from railplan import Options, plan_case
from railplan.desk.case_places import places_in
from railplan.desk.what_if import WhatIf
from railplan.record.desk.cases import UploadedCase
from railplan.runs.publish import Destination, publish_plan
from tests.desk.jargon import jargon_in
from tests.desk.month import MINE, PLANT, PORT, finish, store, text_of
from tests.desk.test_tables import Month

REQUESTS = (
    "Заявка;Откуда;Куда;Вагонов;Ставка;Клиент;ГУ-12\n"
    f"R1;{MINE};{PORT};5;9000;ООО Руда;0017\nR2;{MINE};{PLANT};5;9000;;0018\n"
)


@pytest.fixture
def month(desk, workspace):
    return Month(desk, workspace, {"requests.csv": REQUESTS})


@pytest.mark.parametrize("lang", ["en", "ru"])
def test_pools_and_volumes_are_typed_and_come_back_from_excel(month, lang):
    month.save("pools", "new1", pool="Разрез", client="руда", origin="Рудничная")
    month.save("volumes", "new1", volume_id="0017", wagons="3")
    assert 'No shared volume "0018"' in month.page("requests")
    month.save("volumes", "new1", volume_id="0018", wagons="4")
    for table in ("pools", "volumes"):
        assert month.drop(table, month.excel(table, lang)).status_code == 200
        assert jargon_in(month.page(f"{table}?lang={lang}")) == []
    case = month.read()
    assert case.pools.rows() == [("Разрез", "ООО Руда", MINE, None)]
    assert case.volumes.rows() == [("0017", 3), ("0018", 4)]
    assert '"0019"' in month.faults("requests", 2, volume_ids="0019")["volume_ids"]
    assert month.faults("pools", "new1", pool="", client="Руда").keys() == {"pool"}


def test_a_request_is_given_two_destinations_and_a_slip_in_one_is_refused(month):
    assert "Заводская" in month.faults("requests", 2, destination="Портовая; Заводскя")["destination"]
    month.save("requests", 2, destination="Портовая; Заводская")
    assert month.read().volumes.rows() == [("R1/*", 5)]


def test_the_redirect_fee_is_set_to_nothing_and_taken_away(month):
    for typed, fee in (("0", 0), ("", None)):
        assert month.post("settings", {"redirect_fee": typed}).status_code == 200
        assert month.read().settings.redirect_fee == fee


def test_the_form_of_a_what_if_says_what_a_scenario_does():
    typed = {"fleet": "50", "pool": "A", "free_pool": "B", "volume_id": "V", "volume_wagons": "0", "redirect_fee": "0"}
    lease = {"leased_pool": "A", "lease": "end_leases", "lease_end": "2027-04-05", "return_station": PORT}
    assert WhatIf(label="x", **typed, **lease).scenario() == {
        "name": "x",
        "fleet": {"factor": 1.5, "pool": "A"},
        "free_pools": "B",
        "end_leases": {"pool": "A", "date": date(2027, 4, 5), "return_station": PORT},
        "shared_volumes": {"volume_id": "V", "wagons": 0},
        "settings": {"redirect_fee": 0},
    }
    assert WhatIf(label="x", redirection="none").scenario() == {"name": "x", "settings": {"redirect_fee": False}}


def test_a_what_if_on_a_plan_with_pools_is_offered_and_told_in_words(desk, month):
    fleet = f"station,date,wagons,pool,lease_end\n{MINE},2027-04-01,2,Разрез,2027-04-08\n"
    tables = {"pools.csv": "pool,request_id\nРазрез,R1\n", "volumes.csv": "volume_id,wagons\n0017,1\n0018,1\n"}
    store(month.case, tables | {"fleet.csv": fleet})
    workspace = month.case.workspace
    run = publish_plan(plan_case(month.read()), Options(), Destination(workspace, reports=False, force=True)).run_id
    page = desk.get(f"/runs/{run}")
    assert all(f'name="{field}"' in page.text for field in ("pool", "free_pool", "volume_id", "redirect_fee"))
    asked = {"label": "x", "free_pool": "Разрез", "leased_pool": "Разрез", "volume_id": "0017"}
    refusal = text_of(desk.post(f"/runs/{run}/what-if", data=asked))
    assert "The shared volume" in refusal and jargon_in(refusal) == []
    job = desk.post(f"/runs/{run}/what-if", data=asked | {"volume_wagons": "4"}).url.path.split("/")[-1]
    finish(workspace, job)
    page = text_of(desk.get(f"/jobs/{job}"))
    told = ("the shared volume 0017 is 4 wagons", "the pool Разрез may load anything", "Разрез does not end")
    assert all(change.lower() in page.lower() for change in told)


def test_the_next_month_takes_over_the_pools_and_not_the_volumes(desk, month):
    store(month.case, {"pools.csv": "pool,client\nРазрез,Руда\n", "volumes.csv": "volume_id,wagons\n0017,1\n0018,1\n"})
    name = desk.post("/cases", data={"start": "2027-05-01"}).url.path.split("/")[-1]
    assert {"pools", "volumes"} & places_in(UploadedCase(month.case.workspace, name)).keys() == {"pools"}

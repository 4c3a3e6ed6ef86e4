"""A change that is typed in the middle of a month, after some mornings' exports."""

from datetime import date, timedelta

import pytest

from railplan import read_plan
from railplan.record.desk.cases import UploadedCase
from railplan.record.workspace import Workspace
from tests.desk.month import finish, store, text_of
from tests.exports import MINE, NOW, PLANT, PORT, export, write_month

AS_SCRIPT = {"accept": "application/json"}
PLAIN_LIST = {"fleet": f"station,date,wagons\n{MINE},2027-04-10,2\n"}


def post(desk, path, **more):
    answer = desk.post(path, headers=AS_SCRIPT, **more)
    assert answer.status_code == 200, answer.text
    return answer.json()["next"]


def draft(desk, path, accept=True, **more):
    workspace = desk.app.state.desk.setup.workspace
    state = finish(workspace, post(desk, path, **more).rpartition("/")[2])
    assert state.status == "done", state.problems
    if accept:
        assert desk.post(f"/api/runs/{state.run_id}/force", json={}).status_code == 200
    return Workspace(workspace).run(state.run_id)


@pytest.mark.parametrize(("own_wagons", "last_is_accepted"), [({}, True), ({}, False), (PLAIN_LIST, True)])
def test_a_ban_reaches_a_draft_that_starts_from_the_newest_export(open_desk, tmp_path, own_wagons, last_is_accepted):
    workspace, requests = tmp_path / "own", f"request_id,origin,destination,wagons,rate\nR1,{MINE},{PORT},10,61000\n"
    case = UploadedCase(workspace, "april")
    folder = write_month(tmp_path / "april", {}, {}, requests=requests, **own_wagons)
    store(case, {path.name: path.read_bytes() for path in folder.iterdir()})
    desk = open_desk(workspace=workspace)

    def page():
        return text_of(desk.get("/cases/april/tables/bans"))

    draft(desk, "/cases/april/plan", data={"revision": case.revision()})
    for days in (2, 5):  # the wagons have turned up at the port, and then at the plant
        wagons = [{"at": PORT if days == 2 else PLANT, "seen": NOW + timedelta(days, hours=-3)}] * 2
        file = ("export.csv", export(*wagons, now=NOW + timedelta(days)).encode())
        draft(desk, "/replan", accept=days == 2 or last_is_accepted, files={"export": file})
    assert "latest changes" not in page()

    ban = {"new0.kind": "loaded", "new0.origin": MINE, "new0.first_date": "2027-04-15", "new0.last_date": "25.04.2027"}
    post(desk, "/cases/april/tables/bans/rows", data=ban | {"revision": case.revision()})
    assert "The plan in force does not have the latest changes" in page()
    run = draft(desk, "/cases/april/plan", accept=False, data={"revision": case.revision()})
    plan = read_plan(run.folder)
    assert (run.kind, run.seen, run.first_day) == ("replan", NOW + timedelta(5), (NOW + timedelta(5)).date())
    assert set(plan.case.fleet["station"]) == {PLANT}
    assert plan.moves.filter(kind="loaded")["depart_date"].min() > date(2027, 4, 25)
    assert [warning for warning in plan.case.warnings if warning.grave] == []
    assert "A draft has the latest changes" in page()
    assert desk.post(f"/api/runs/{run.run_id}/force", json={}).status_code == 200
    assert "latest changes" not in page()

    post(desk, "/cases/april/tables/bans/delete", data={"row": "2", "revision": case.revision()})
    assert read_plan(draft(desk, "/cases/april/plan", data={"revision": case.revision()}).folder).case.bans.is_empty()


def test_a_station_that_only_a_mornings_export_has_shown_can_be_closed(open_desk, tmp_path):
    workspace, requests = tmp_path / "own", f"origin,destination,wagons,rate\n{MINE},{PORT},10,61000\n"
    tables = {"stations": None, "routes": None, "tariffs": "tariff\n1000\n", "requests": requests}
    case, away = UploadedCase(workspace, "april"), {"at": PORT, "to": MINE, "km": 600}
    folder = write_month(tmp_path / "april", {}, away, **tables)
    store(case, {path.name: path.read_bytes() for path in folder.iterdir()})
    desk = open_desk(workspace=workspace)
    draft(desk, "/cases/april/plan", data={"revision": case.revision()})
    morning = export({"to": f"Дальняя ({PLANT})", "km": 500, "weight": 68}, away, now=NOW + timedelta(2))
    draft(desk, "/replan", files={"export": ("export.csv", morning.encode())})
    closure = {"station": "дальняя", "first_date": "2027-04-14", "last_date": "2027-04-18"}
    post(desk, "/cases/april/tables/bans/close", data=closure | {"revision": case.revision()})
    run = draft(desk, "/cases/april/plan", data={"revision": case.revision()})
    plan = read_plan(run.folder)
    assert (run.seen, plan.case.bans["origin"].to_list()) == (NOW + timedelta(2), [PLANT, None])
    assert plan.moves.filter(origin=PLANT)["depart_date"].min() > date(2027, 4, 18)

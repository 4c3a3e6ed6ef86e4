"""Jobs, and two people at work at once."""

from uuid import uuid4

import httpx
import psutil
import pytest

from railplan.desk.launcher import MOST_OPEN_JOBS
from railplan.record.desk.folder import get_json
from railplan.record.query import query
from tests.desk.month import FILES, HOLD, PASSWORD, WAGONS, export, finish, text_of
from tests.processes import wait_for


def upload(desk, **changed):
    for name, text in (FILES | changed).items():
        revision = desk.put(f"/api/cases/april/files/{name}", content=text.encode()).json()["revision"]
    return revision


def on_purpose():
    return {"idempotency-key": str(uuid4())}


def draft(desk, workspace, path="/api/cases/april/plan"):
    return finish(workspace, desk.post(path, headers=on_purpose()).json()["job_id"]).run_id


def kill_worker(workspace, job_id):
    process = psutil.Process(get_json(workspace / "desk/jobs" / job_id / "worker.json")["pid"])
    process.kill()
    wait_for(lambda: not process.is_running())


def sql(workspace, text):
    with query(workspace, text) as result:
        return result.fetchall()


def test_a_job_plans_the_files_as_they_were_when_it_was_asked_for(desk, workspace):
    upload(desk)
    job = desk.post("/api/cases/april/plan").json()["job_id"]
    upload(desk, **{"requests.csv": FILES["requests.csv"].replace("77700", "1")})
    assert desk.get(f"/api/runs/{finish(workspace, job).run_id}").json()["profit"] == 210_900


def test_a_cancelled_job_makes_no_draft(desk, workspace):
    job = desk.post("/api/replan").json()["job_id"]
    desk.post(f"/api/jobs/{job}/cancel")
    assert finish(workspace, job).status == "cancelled"
    assert sql(workspace, "SELECT count(*) FROM runs") == [(1,)]


def test_a_job_whose_worker_dies_fails_and_can_be_run_again(desk, workspace):
    job = desk.post("/api/replan").json()["job_id"]
    kill_worker(workspace, job)
    assert "stopped without a word" in text_of(desk.get(f"/jobs/{job}"))
    again = desk.post(f"/jobs/{job}/again").url.path.split("/")[-1]
    assert finish(workspace, again).status == "done"


def test_a_job_that_lost_its_worker_with_the_desk_is_started_once_more(open_desk, workspace):
    job = open_desk().post("/api/replan").json()["job_id"]
    for status in ("waiting", "failed"):
        kill_worker(workspace, job)
        assert open_desk().get(f"/api/jobs/{job}").json()["status"] == status


def test_a_file_that_is_no_export_is_told_so_and_not_asked_for_a_date(desk, workspace):
    job = desk.post("/api/replan?name=Заявки.csv", content=FILES["requests.csv"].encode()).json()["job_id"]
    assert finish(workspace, job).problems["en"][0].startswith("Заявки.csv")


def test_the_queue_has_an_end(desk):
    answers = [desk.post("/api/replan", headers=on_purpose()).status_code for _ in range(MOST_OPEN_JOBS + 1)]
    assert answers == [202] * MOST_OPEN_JOBS + [409]


def test_a_failed_job_names_the_cell_in_the_readers_language(desk, workspace):
    upload(desk, **{"requests.csv": FILES["requests.csv"].replace("77700", "dear")})
    finish(workspace, job := desk.post("/api/cases/april/plan").json()["job_id"])
    assert 'requests.csv, row 2, column "rate"' in desk.get(f"/api/jobs/{job}").json()["problems"][0]
    assert "requests.csv, строка 2, столбец «rate»" in text_of(desk.get(f"/jobs/{job}?lang=ru"))


@pytest.mark.parametrize(
    ("path", "sent"),
    [
        ("days", {"data": {"start": "2027-04-01", "last_date": "2027-04-20"}}),
        ("undo", {"data": {}}),
        ("delete", {"data": {}}),
        ("remove", {"data": {"file": "fleet.csv"}}),
        ("files", {"data": {}, "files": {"files": ("fleet.csv", b"mine")}}),
        ("plan", {"data": {}}),
    ],
)
def test_a_change_to_a_case_that_someone_else_has_changed_is_refused(desk, staff, path, sent):
    desk.auth = ("pat", PASSWORD)
    seen = upload(desk)
    now = desk.put("/api/cases/april/files/fleet.csv", content=b"theirs").json()["revision"]
    answer = desk.post(f"/cases/april/{path}", **sent | {"data": sent["data"] | {"revision": seen}})
    assert (answer.status_code, "pat changed" in text_of(answer)) == (409, True)
    assert desk.get("/api/cases/april").json()["revision"] == now


def test_a_change_of_the_days_keeps_the_files_own_comments(desk):
    days = {"start": "2027-04-01", "last_date": "2027-04-20", "revision": upload(desk)}
    desk.post("/cases/april/days", data=days)
    assert desk.get("/cases/april/files/case.toml").text == FILES["case.toml"].replace("days = 10", "days = 20")


def test_of_two_people_who_put_a_plan_in_force_the_second_is_told(desk, staff, workspace):
    desk.auth = ("pat", PASSWORD)
    upload(desk)
    seen, first, second = desk.get("/api/orders").json()["run_id"], draft(desk, workspace), draft(desk, workspace)
    assert desk.get("/api/orders").json()["run_id"] == seen and seen in desk.get("/months").text
    assert [desk.post(f"/api/runs/{run}/force", json={"expected": seen}).status_code for run in (first, second)] == [
        200,
        409,
    ]
    assert sql(workspace, "SELECT run_id, who FROM decisions ORDER BY decision_id DESC LIMIT 1") == [(first, "pat")]
    assert f"/month?run={first}" in desk.get("/months").text


def test_a_dispatcher_cannot_accept_a_replan_of_a_plan_that_has_been_replaced(desk, staff, workspace):
    desk.auth = ("dana", PASSWORD)
    first, second = (draft(desk, workspace, "/api/replan") for _ in range(2))
    assert [desk.post(f"/api/runs/{run}/force").status_code for run in (first, second)] == [200, 409]


def test_who_pinned_and_who_lifted_is_in_sql_and_a_second_pin_does_not_undo_the_first(desk, staff, workspace):
    pin = desk.post("/api/pins", json=HOLD, auth=("dana", PASSWORD)).json()["pin_id"]
    desk.auth = ("pat", PASSWORD)
    clash = desk.post("/api/pins", json=HOLD | {"until": "2027-04-09"})
    assert (clash.status_code, "dana" in clash.json()["problems"][0]) == (409, True)
    assert [desk.delete(f"/api/pins/{pin}").status_code for _ in range(2)] == [204, 204]
    logged = "SELECT wagon_number, action, pinned_by, lifted_by, pinned_at < lifted_at FROM desk_pins"
    assert sql(workspace, logged) == [(WAGONS[0], "hold", "dana", "pat", True)]


def test_a_pin_holds_through_the_next_mornings_replan_until_it_is_lifted(desk, workspace):
    def loaded_after(path, **sent):
        run = finish(workspace, desk.post(path, **sent).json()["job_id"]).run_id
        desk.post(f"/api/runs/{run}/force")
        return {
            order["wagon_number"] for order in desk.get("/api/orders").json()["orders"] if order["kind"] == "loaded"
        }

    pin = desk.post("/api/pins", json=HOLD).json()["pin_id"]
    assert loaded_after("/api/replan") == set(WAGONS[1:])
    assert loaded_after("/api/replan?name=export.csv", content=export(away=None)) == set(WAGONS[1:])
    desk.delete(f"/api/pins/{pin}")
    assert [pin["standing"] for pin in desk.get("/api/pins").json()] == ["lifted"]
    assert loaded_after("/api/replan") == set(WAGONS)


def test_a_real_worker_outlives_the_desk(start_server):
    server, url = start_server()
    job = httpx.post(f"{url}/api/replan").json()["job_id"]
    server.kill()
    server.wait()
    _, url = start_server()
    wait_for(lambda: httpx.get(f"{url}/api/jobs/{job}").json()["status"] not in ("waiting", "running"))
    assert (
        httpx.get(f"{url}/api/runs/{httpx.get(f'{url}/api/jobs/{job}').json()['run_id']}").json()["profit"] == 210_900
    )

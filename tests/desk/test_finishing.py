"""Taking a job's best plan so far."""

import pytest
from playwright.sync_api import expect

from railplan.record.desk.jobs import Jobs
from tests.desk.month import FILES, PASSWORD, finish
from tests.held import Gates


def at_stage(workspace, job, stage):
    Jobs(workspace).get(job).report(status="running", stage=stage)


def test_a_job_that_is_told_to_finish_ends_with_its_draft_and_does_not_stand_for_the_next(desk, workspace):
    job = desk.post("/api/replan").json()["job_id"]
    at_stage(workspace, job, "solve")
    assert not desk.get(f"/api/jobs/{job}").json()["has_plan"]
    assert desk.post(f"/api/jobs/{job}/finish").status_code == 409
    at_stage(workspace, job, "round")
    assert desk.get(f"/api/jobs/{job}").json()["has_plan"]
    assert [desk.post(f"/api/jobs/{job}/finish").status_code for _ in range(2)] == [202, 202]
    run = desk.get(f"/api/runs/{finish(workspace, job).run_id}").json()
    assert run["standing"] == "draft" and "stopped early" in run["draft_reasons"][-1]
    assert desk.post("/api/replan").json()["job_id"] != job


def test_a_job_that_is_done_stays_as_it_is(desk, workspace):
    finish(workspace, job := desk.post("/api/replan").json()["job_id"])
    assert desk.post(f"/api/jobs/{job}/finish").json()["status"] == "done"
    assert desk.post("/api/replan").json()["job_id"] == job


def test_cancelling_outranks_finishing(desk, workspace):
    at_stage(workspace, job := desk.post("/api/replan").json()["job_id"], "round")
    desk.post(f"/api/jobs/{job}/finish"), desk.post(f"/api/jobs/{job}/cancel")
    assert finish(workspace, job).status == "cancelled"


@pytest.mark.parametrize(
    ("path", "user", "status"),
    [("/api/replan", "dana", 202), ("/api/replan", "sam", 403), ("/api/cases/april/plan", "dana", 403)],
)
def test_only_someone_who_may_cancel_a_job_may_finish_it(desk, staff, workspace, path, user, status):
    desk.auth = ("pat", PASSWORD)
    for name, text in FILES.items():
        desk.put(f"/api/cases/april/files/{name}", content=text.encode())
    at_stage(workspace, job := desk.post(path).json()["job_id"], "round")
    desk.auth = (user, PASSWORD)
    assert desk.post(f"/api/jobs/{job}/finish").status_code == status
    assert Jobs(workspace).get(job).finishes_early() == (status == 202)
    assert desk.post(f"/api/jobs/{job}/cancel").status_code == status


def test_the_page_counts_the_seconds_and_offers_the_plan_once_there_is_one(start_server, browse, tmp_path):
    gates = Gates(tmp_path / "gates")
    gates.close("validate", "round")
    _, url = start_server(program=gates.program("railplan"))
    page = browse(url, "dana")
    page.goto(f"/jobs/{page.request.post('/api/replan').json()['job_id']}")
    button, seconds = page.get_by_role("button", name="Take the best plan so far"), page.locator(".cards dd").first
    gates.wait_at("validate")
    expect(seconds).not_to_have_text(seconds.inner_text())
    expect(button).to_be_hidden()
    gates.open("validate")
    expect(button).to_be_visible()
    button.focus()
    expect(seconds).not_to_have_text(seconds.inner_text())
    page.keyboard.press("Enter")  # the page's news has not taken the focus away
    expect(page.get_by_role("status").filter(has_text="Finishing with the best plan so far")).to_be_visible()
    expect(button).to_be_hidden()
    gates.open("round")
    expect(page.get_by_text("the run was stopped early")).to_be_visible()
    expect(page.get_by_role("button", name="Put in force")).to_be_visible()
    assert gates.solver_had_enough()

"""The month's three wagons earn 210,900. A fourth would take the second load of sand, at 55,500 in ten days."""

from playwright.sync_api import expect

from railplan.record.desk.jobs import Jobs
from tests.desk.month import PASSWORD, finish, text_of


def test_the_director_learns_in_a_browser_how_many_wagons_to_hold(start_server, browse):
    page = browse(start_server()[1], "dora")
    page.get_by_role("link", name="Fleet size").click()
    page.get_by_label("Months").select_option("1")
    page.get_by_label("Rent a wagon and day").fill("dear")
    page.get_by_role("button", name="Work it out").click()
    expect(page.locator("#study")).to_contain_text("A rent is an amount")
    page.get_by_label("Rent a wagon and day").fill("5 000")
    page.get_by_role("button", name="Work it out").click()
    expect(page.locator("#findings")).to_contain_text("add 1 wagon to make 4. After rent, this earns 5,500 more")
    expect(page.locator(".chart .scatterlayer .trace")).to_have_count(3)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the page").click()
    assert "breaks even at a rent of 5,550 a day" in download.value.path().read_text(encoding="utf-8")
    page.get_by_role("link", name="Русский").click()
    expect(page.locator("#findings")).to_contain_text("ещё один вагон окупается при аренде до 5 550 в сутки")


def test_a_study_makes_no_run_waits_for_no_plan_and_is_kept_from_dispatchers(desk, workspace, staff):
    desk.auth = ("pat", PASSWORD)
    runs = desk.get("/api/runs").json()
    desk.post("/api/replan")  # its idle worker never ends
    assert "1, 2 or 3 months, not 4" in text_of(desk.post("/size", data={"months": "4"}))
    desk.post("/size", data={"months": "1"})
    (job,) = [job.job_id for job in Jobs(workspace).newest_first() if job.kind == "size"]
    assert desk.get(f"/size/{job}").status_code == 404
    assert (finish(workspace, job).plans, desk.get("/api/runs").json()) == (7, runs)
    assert "depends on rents that were not given" in text_of(desk.get(f"/jobs/{job}"))
    for path in ("/size", f"/size/{job}", f"/jobs/{job}", f"/api/jobs/{job}"):
        assert desk.get(path, auth=("dana", PASSWORD)).status_code == 403

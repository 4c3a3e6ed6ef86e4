import re
from html import unescape

from railplan.record.desk.jobs import Jobs
from tests.desk.month import FILES, MINE, PLANT, PORT, WAGONS, export, finish, text_of


def test_a_quote_from_a_request_keeps_its_cargo_and_client(desk, workspace):
    ban = "kind,client,first_date,last_date\nloaded,Северсталь,2027-04-01,2027-04-10\n"
    for name, text in (FILES | {"bans.csv": ban}).items():
        desk.put(f"/api/cases/banned/files/{name}", content=text.encode()).raise_for_status()
    run = finish(workspace, desk.post("/api/cases/banned/plan").json()["job_id"]).run_id
    link = unescape(re.search(r'href="(/quote\?[^"]*origin[^"]*)"', desk.get(f"/request?id=ORE&run={run}").text)[1])
    page = desk.get(link)
    assert "loading is banned" in text_of(page)
    assert re.findall(r'value="(\w+)" selected', page.text) == ["руда", "Северсталь"]
    answer = desk.post(f"/api/quote?run={run}", json={"origin": MINE, "destination": PORT}).json()
    assert answer["any_type"] == answer["quotes"][0] and answer["any_type"]["rate"] is not None


def test_a_volume_is_shown_only_beside_the_plan_and_the_enquiry_that_it_was_priced_for(desk, workspace):
    desk.post("/quote", data={"origin": MINE, "destination": PORT, "on": "2027-04-03", "wagons": "2"})
    job = next(Jobs(workspace).newest_first()).job_id
    finish(workspace, job)
    address = desk.get(f"/jobs/{job}").url
    in_force = address.copy_remove_param("run")
    assert "66,600" in text_of(desk.get(address)) and "66,600" in text_of(desk.get(in_force))
    other_lane = in_force.copy_set_param("destination", PLANT)
    assert "66,600" not in text_of(desk.get(other_lane))

    replan = desk.post("/api/replan?name=export.csv", content=export(WAGONS[0])).json()["job_id"]
    desk.post(f"/api/runs/{finish(workspace, replan).run_id}/force").raise_for_status()
    assert "66,600" not in (text := text_of(desk.get(in_force))) and "Price it again" in text

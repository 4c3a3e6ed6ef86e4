"""A status that is not understood is asked about once, in Chromium against a real server."""

import tomllib

from playwright.sync_api import expect

from railplan import read_case
from tests.desk.month import FILES, HOSTILE, MINE, PORT

STATUSES = ["В резерве", "в резерве", "Оплачена т.к. срочно", "Выполнена"]


def test_a_planner_says_once_what_each_status_means(browse, start_server, workspace):
    rows = [f"R{k};{MINE};{PORT};1;900;{status}" for k, status in enumerate(STATUSES)]
    files = FILES | {"requests.csv": "\n".join(["Заявка;Откуда;Куда;Вагонов;Ставка;Статус", *rows])}
    page = browse(start_server()[1], "pat")
    page.goto("/cases")
    page.get_by_label("Drop the export here").set_input_files(
        [{"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in files.items()]
    )
    questions = page.locator("#unknown-statuses form")
    expect(questions.locator(".unknown")).to_have_text(["В резерве 2 rows", "Оплачена т.к. срочно 1 row"])
    expect(page.get_by_role("button", name="Make a draft")).to_be_disabled()
    for left, answer in ((1, "Leave these requests out"), (0, "Load these requests")):
        questions.first.get_by_role("combobox").select_option(label=answer)
        questions.first.get_by_role("button").click()
        expect(questions).to_have_count(left)
    expect(page.get_by_text("The files have no errors")).to_be_visible()
    expect(page.locator("#mappings")).to_contain_text('"В резерве" means do not load')
    [requests] = workspace.glob("desk/**/2027-04/requests.csv")
    assert read_case(requests.parent).requests["request_id"].to_list() == ["R2"]


def test_a_status_needs_an_answer_which_the_next_month_keeps(desk):
    revision = desk.put("/api/cases/2027-04/files/case.toml", content=FILES["case.toml"]).json()["revision"]
    asked = {"what": "status", "text": HOSTILE, "revision": revision}
    assert "Say whether requests with this status load" in desk.post("/cases/2027-04/map", data=asked).text
    desk.post("/cases/2027-04/map", data=asked | {"means": "cancelled"})
    desk.post("/cases", data={"start": "2027-05-01"})
    settings = tomllib.loads(desk.get("/cases/2027-05/files/case.toml").text)
    assert settings["aliases"] == {"words": {HOSTILE: "cancelled"}}

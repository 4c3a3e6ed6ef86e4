"""The record at the desk: the life of orders, the month's edge, drafts, and the past in the director's figures."""

import io
import re
import shutil
from datetime import date

import openpyxl
import pytest

from railplan.record.desk.jobs import Jobs
from tests.desk.month import PASSWORD, finish, rows_of, text_of
from tests.exports import MINE, PORT, export, number
from tests.operators import HEADER, Operator, at, free, loaded, on, ore

FIRST, SECOND = number(0), number(1)
MAY = "start = 2027-05-01\ndays = 31\nlookahead_days = 10\n"
IN_MAY = f"{HEADER}\nM1,{MINE},{PORT},4,60000\n"


@pytest.fixture
def workspace(workspace):
    """Empty, until the operator plans."""
    shutil.rmtree(workspace)
    return workspace


@pytest.fixture(scope="module")
def first_morning(tmp_path_factory):
    """Both wagons are to load ore on it."""
    (operator := Operator(tmp_path_factory.mktemp("first_morning"))).plan(free(), free())
    return operator


@pytest.fixture
def operator(first_morning, workspace):
    shutil.copytree(first_morning.workspace.path, workspace)
    (operator := Operator(workspace.parent)).folder = first_morning.folder
    return operator


@pytest.fixture
def calendar(monkeypatch):
    """Sets the desk's calendar to so many days after the first morning."""

    def turn_to(days):
        monkeypatch.setattr("railplan.desk.listing.date", type("Day", (date,), {"today": lambda: on(days)}))

    return turn_to


def draft(desk, workspace, path="/api/replan", **sent):
    state = finish(workspace, desk.post(path, **sent).raise_for_status().json()["job_id"])
    assert state.run_id, state.problems
    return state.run_id


def drop(desk, workspace, moment, *wagons):
    return draft(desk, workspace, "/api/replan?name=export.csv", content=export(*wagons, now=moment).encode())


def accept(desk, run):
    return desk.post(f"/api/runs/{run}/force").raise_for_status().json()


def orders(desk, days=None, fields=("status", "ready", "firm")):
    found = desk.get("/api/orders", params={} if days is None else {"date": str(on(days))}).json()["orders"]
    return sorted((order["wagon_number"], *(order[name] for name in fields)) for order in found)


def sheet(desk, page, key, **asked):
    return rows_of(desk.get(page, params={"export": key, **asked}).content)


def upload(desk, folder):
    for file in folder.iterdir():
        desk.put(f"/api/cases/new/files/{file.name}", content=file.read_bytes())
    return "/api/cases/new/plan"


def plan_may(operator, *wagons):
    return operator.plan(*wagons or (free(), free()), toml=MAY, requests=IN_MAY, flags=["--force"])


def test_orders_that_were_carried_out_or_recalled_stay_on_their_day(operator, desk, workspace):
    first = operator.in_force()
    assert orders(desk, 0) == [(FIRST, "issued", True, True), (SECOND, "issued", True, True)]
    for _ in range(2):
        assert desk.post("/api/recall", json={"wagon_numbers": [SECOND], "expected": first}).json()["total"] == 1
    assert orders(desk, 0)[1] == (SECOND, "recalled", False, False)
    assert desk.get("/api/entries?kind=recall").json()["total"] == 1

    desk.post("/api/pins", json={"action": "hold", "wagon_number": SECOND, "until": str(on(3))})
    accept(desk, drop(desk, workspace, at(0, 12), loaded(0), free()))
    fates = [(FIRST, "under_way", False, False), (SECOND, "recalled", False, False)]
    assert orders(desk, 0) == fates
    assert {row["Wagon numbers"]: row["Status"] for row in sheet(desk, "/today", "by_station")} == {
        FIRST: "under way",
        SECOND: "recalled",
    }

    accept(desk, drop(desk, workspace, at(3), loaded(0), free()))
    assert orders(desk, 0) == fates and orders(desk, 3) == [(SECOND, "issued", True, True)]
    assert "2027-04-10 past" in text_of(desk.get(f"/today?date={on(0)}"))
    assert [row["Status"] for row in sheet(desk, "/wagon", "given", number=SECOND)] == ["issued", "recalled"]
    listed = [order["status"] for order in desk.get("/api/issued").json()["orders"]]
    assert (
        [status for status in listed if status != "planned"] == operator.issued() == ["under_way", "recalled", "issued"]
    )
    late = desk.post("/api/recall", json={"wagon_numbers": [SECOND], "expected": first})
    assert (late.status_code, orders(desk, 3)[0][1]) == (409, "issued")


def test_a_dispatcher_recalls_from_today_and_withdraws_that_in_the_record(operator, desk, staff):
    desk.auth = ("sam", PASSWORD)
    assert "Recall" not in text_of(desk.get("/today")) and "/withdraw" not in desk.get("/record").text
    assert desk.post("/recall", data={"wagon_number": FIRST}).status_code == 403
    desk.auth = ("dana", PASSWORD)
    assert "Recall" in text_of(desk.get("/today"))
    assert "recalled" in text_of(desk.post("/recall", data={"wagon_number": [FIRST]}))
    entries = {entry["kind"]: entry for entry in desk.get("/api/entries").json()["entries"]}
    assert desk.post(f"/api/entries/{entries['requests']['entry_id']}/withdraw").status_code == 403
    for _ in range(2):
        assert "withdrawn" in text_of(desk.post(f"/record/{entries['recall']['entry_id']}/withdraw"))
    assert orders(desk, 0)[0] == (FIRST, "issued", True, True)
    rows = [(row["What"], row["By"], row["Withdrawn by"]) for row in sheet(desk, "/record", "entries")]
    assert rows[:2] == [("withdrawal", "dana", None), ("order recalled", "dana", "dana")]
    assert len(rows) == len(operator.sql("FROM entries"))


def test_a_withdrawn_export_no_longer_counts(operator, desk, workspace):
    accept(desk, drop(desk, workspace, at(1), loaded(0), free()))
    assert sheet(desk, "/requests", "requests")[0]["Loaded"] == 1
    faulty = desk.get("/api/entries?kind=export").json()["entries"][0]
    assert faulty["moment"] == "2027-04-11 06:00"
    assert desk.post(f"/api/entries/{faulty['entry_id']}/withdraw").status_code == 204
    assert not any(ready for _, ready in orders(desk, 1, ["ready"]))
    assert "an export" not in text_of(desk.get("/request?id=R1"))


def test_a_replan_for_a_pin_starts_today_and_only_expects_its_wagons(tmp_path, open_desk, workspace, calendar):
    late = f"{HEADER},first_date\nR1,{MINE},{PORT},1,50000,\nR2,{MINE},{PORT},1,50000,{on(2)}\n"
    Operator(tmp_path).plan(free(), free(), requests=late)
    desk = open_desk()
    saturday = orders(desk, 0, ["request_id", "status"])
    calendar(2)
    assert orders(desk, 0, ["ready", "firm"])[0][1:] == (False, False)
    assert desk.post(f"/api/replan?as_of={on(0)}").status_code == 422
    assert accept(desk, draft(desk, workspace))["first_date"] == str(on(2))
    assert orders(desk, 0, ["request_id", "status"]) == saturday
    assert [order[1:] for order in orders(desk, 2)] == [("planned", False, False)]
    assert "only expects the wagons" in text_of(desk.get("/today"))


def test_a_replan_for_a_pin_takes_a_waiting_export_but_starts_today(operator, desk, workspace, calendar):
    waiting = drop(desk, workspace, at(1), loaded(0), free())
    calendar(2)
    desk.post("/api/pins", json={"action": "hold", "wagon_number": SECOND, "until": str(on(5))})
    (job,) = re.findall(r'name="export_of" value="(.*?)"', desk.get("/pins").text)
    run = finish(workspace, desk.post("/replan", data={"export_of": job}).url.path.split("/")[-1]).run_id
    assert [operator.workspace.run(one).first_day for one in (waiting, run)] == [on(1), on(2)]
    assert operator.workspace.run(run).seen == at(1)


def test_a_day_that_no_plan_covers_is_said_plainly(operator, desk, calendar):
    calendar(25)
    page = text_of(desk.get("/today"))
    assert "No plan covers 2027-05-05" in page and "ended on 2027-04-30" in page and FIRST not in page
    assert "No plan covers 2027-05-05" in text_of(desk.get("/orders"))
    assert {order[2:] for order in orders(desk)} == {(False, False)}
    assert desk.get("/api/orders").json()["warnings"] == ["No plan is in force on 2027-05-05."]
    assert desk.post("/api/replan").status_code == desk.get(f"/api/orders?date={on(25)}").status_code == 404
    quote = desk.post("/api/quote", json={"origin": MINE, "destination": PORT}).json()["quotes"][0]
    assert quote["load_date"] >= str(on(25))  # from the look-ahead
    calendar(60)
    assert desk.post("/api/quote", json={"origin": MINE, "destination": PORT}).status_code == 404


def test_quotes_pins_and_exports_find_their_month(operator, desk, workspace, calendar):
    def quoted(**more):
        answer = desk.post("/api/quote", json={"origin": MINE, "destination": PORT} | more).json()
        return answer["run_id"], answer["quotes"][0]["load_date"]

    april = operator.in_force()
    calendar(19)
    assert quoted(on="2027-05-03") == (april, "2027-05-03")
    plan_may(operator)
    may = operator.in_force(21)
    assert quoted(on="2027-05-03") == (may, "2027-05-03")
    assert quoted()[0] == april and quoted()[1] >= "2027-04-29"
    assert "2027-04-29 to 2027-04-30" in text_of(desk.get("/prices"))
    assert may in desk.get("/prices?on=2027-05-01").text and "Orders for 2027-04-29" in text_of(desk.get("/today"))
    ahead = desk.get(f"/api/orders?run={may}").json()["orders"]
    assert ahead and not any(order["ready"] or order["firm"] for order in ahead)

    desk.post("/api/pins", json={"action": "forbid", "wagon_number": FIRST, "request_id": "M1"}).raise_for_status()
    desk.post("/api/pins", json={"action": "hold", "wagon_number": SECOND, "until": "2027-05-04"}).raise_for_status()
    pins = {pin["action"]: pin["month"] for pin in desk.get("/api/pins").json()}
    assert pins == {"hold": "2027-04-10", "forbid": "2027-05-01"}
    assert desk.get("/pins").text.count("Replan and see the cost") == 2

    run = desk.get(f"/api/runs/{drop(desk, workspace, at(21), free(since=21), free(since=21))}").json()
    assert (run["base"], run["first_date"]) == (may, "2027-05-01")
    calendar(21)
    assert {row["Wagon"] for row in sheet(desk, "/pins", "pins")} == {FIRST, SECOND}


def test_an_order_of_next_month_lapses_when_a_later_replan_takes_its_wagon_elsewhere(operator, desk, workspace):
    april = operator.folder
    plan_may(operator)
    operator.morning(19, loaded(18), free(PORT, 9), base=april, flags=["--force"])
    ahead = desk.get(f"/api/orders?run={operator.in_force(21)}&wagon_number={FIRST}").json()["orders"]
    assert {(order["status"], order["firm"], order["ready"]) for order in ahead} == {("lapsed", False, False)}
    page = text_of(desk.get(f"/today?date={ahead[0]['depart_date']}"))
    assert "no longer hold" in page and FIRST not in page


def test_replan_from_left_blank_in_mid_month_leaves_the_past_alone(operator, desk, workspace, calendar):
    calendar(5)
    assert accept(desk, draft(desk, workspace, upload(desk, operator.case(free(), free()))))["first_date"] == str(on(5))
    assert [order[1] for order in orders(desk, 0)] == ["issued"] * 2
    plain = operator.case(fleet=f"station,date,wagons\n{MINE},{on(0)},2\n")
    afresh = draft(desk, workspace, upload(desk, plain))
    assert "plans the month from its start" in desk.post(f"/api/runs/{afresh}/force").json()["problems"][0]


def test_a_discarded_draft_is_marked_and_offered_no_more(operator, desk, workspace):
    run = drop(desk, workspace, at(1), loaded(0), free())
    assert "waiting for a decision" in text_of(desk.get("/today"))
    assert "It is a draft: a draft was asked for." in text_of(desk.get(f"/runs/{run}"))
    assert [desk.post(f"/api/runs/{run}/discard").json()["standing"] for _ in range(2)] == ["discarded"] * 2
    page = text_of(desk.get(f"/runs/{run}"))
    assert "has been discarded" in page and "Put in force" not in page
    assert "waiting for a decision" not in text_of(desk.get("/today"))
    assert desk.post(f"/api/runs/{run}/force").status_code == 422
    assert desk.post(f"/api/runs/{operator.in_force()}/discard").status_code == 422
    assert (operator.done(), desk.get("/api/entries?kind=discard").json()["total"]) == ([], 1)
    assert drop(desk, workspace, at(1), loaded(0), free()) != run


def test_a_replan_of_a_replaced_plan_goes_in_force_only_on_purpose(operator, desk, workspace):
    stale = drop(desk, workspace, at(1), loaded(0), free())
    operator.morning(1, loaded(0), free(), hour=5)
    present = operator.in_force(1)
    assert desk.get(f"/api/runs/{stale}").json()["is_stale"] and 'name="anyway"' in desk.get(f"/runs/{stale}").text
    assert desk.post(f"/api/runs/{stale}/force").status_code == 409
    assert desk.post(f"/runs/{stale}/force", data={"expected": present}).status_code == 409
    for _ in range(2):
        assert desk.post(f"/api/runs/{stale}/force", json={"expected": present, "anyway": True}).status_code == 200
    assert operator.sql(f"SELECT count(*) FROM decisions WHERE run_id = '{stale}'") == [(1,)]


def test_a_draft_made_before_a_recall_does_not_undo_it_by_accident(operator, desk, workspace):
    run = draft(desk, workspace)
    desk.post("/api/recall", json={"wagon_numbers": [FIRST]})
    assert "has been recalled since" in desk.post(f"/api/runs/{run}/force").json()["problems"][0]


def test_a_download_says_draft_only_until_its_run_has_been_in_force(operator, desk, workspace):
    def says_draft(run):
        book = openpyxl.load_workbook(io.BytesIO(desk.get(f"/runs/{run}/plan.xlsx").content))
        texts = (text_of(desk.get(f"/runs/{run}/report.html")), str([*book.worksheets[0].values]))
        return ["draft" in text.lower() for text in texts]

    first, run = operator.in_force(), draft(desk, workspace)
    assert says_draft(run) == [True, True]
    accept(desk, run)
    assert says_draft(run) == says_draft(first) == [False, False]


def test_the_month_has_the_ledgers_figures_also_after_late_actuals(operator, desk, workspace):
    def at_the_desk():
        (month,), (request,) = sheet(desk, "/months", "months"), sheet(desk, "/requests", "requests")
        (client,) = sheet(desk, "/month", "clients")
        assert f"Profit, whole month {client['Profit']:,.0f}" in text_of(desk.get("/month"))
        assert month["Profit, whole month"] == client["Profit"]
        return [(month["Revenue, whole month"], client["Profit"])], [(request["Loaded"],)]

    def in_sql():
        loads = "SELECT sum(wagons) FROM done WHERE kind = 'loaded'"
        return operator.sql("SELECT revenue, profit FROM profit_by_client"), operator.sql(loads)

    operator.morning(1, loaded(0), free(), requests=ore(rate=60_000))
    assert at_the_desk() == in_sql() and in_sql()[0][0][0] == 50_000 + 60_000
    profit = f"{in_sql()[0][0][1]:,.0f}"
    assert profit in text_of(desk.get(f"/runs/{operator.in_force(1)}/report.html"))
    operator.command("actuals", operator.file(f"request_id,date,wagons\nR1,{on(5)},1\n"))
    assert at_the_desk() == in_sql() and in_sql()[1] == [(2,)]
    made = [(row["Known from"], row["Revenue"]) for row in sheet(desk, "/request", "made", id="R1")]
    assert made == [("an export", 50_000), ("typed actuals", 60_000)]


def test_what_is_assumed_is_shown_as_such(operator, desk):
    operator.morning(12, free(PORT, 11), free(PORT, 11))
    assert operator.done("basis") == [("assumed",)] * 2
    for page in ("/month", "/requests", "/request?id=R1"):
        assert "not seen: 2" in text_of(desk.get(page)), page
    assert sheet(desk, "/months", "months")[0]["Of those, not seen"] == 2


def test_a_job_that_is_sent_twice_is_one_job(operator, desk, workspace):
    run, plan = operator.in_force(), upload(desk, operator.case(free(), free()))
    asks = [
        (plan, {}),
        ("/replan", {"files": {"export": ("export.csv", export(free(), free()))}}),
        (f"/runs/{run}/what-if", {"data": {"label": "Dearer", "rates": "10"}}),
        ("/quote", {"data": {"origin": MINE, "destination": PORT, "wagons": "2"}}),
    ]
    for path, sent in asks * 2:
        desk.post(path, **sent).raise_for_status()
    jobs = [*Jobs(workspace).newest_first()]
    assert [job.kind for job in jobs] == ["quote", "what_if", "morning", "plan"]
    finish(workspace, jobs[-1].job_id)
    assert desk.post(plan).json()["job_id"] == jobs[-1].job_id
    again = {desk.post(plan, headers={"idempotency-key": "again"}).json()["job_id"] for _ in range(2)}
    assert len(again - {jobs[-1].job_id}) == 1


def test_a_pin_that_is_sent_twice_is_one_pin_unless_each_has_its_own_key(operator, desk):
    counted = {"action": "send", "wagons": 1, "origin": MINE, "request_id": "R1"}
    for pin in (counted, {"action": "hold", "wagon_number": FIRST, "until": str(on(3))}):
        assert len({desk.post("/api/pins", json=pin).json()["pin_id"] for _ in range(2)}) == 1
    for _ in range(2):
        desk.post("/pins?once=a-new-page", data=counted).raise_for_status()
    assert [pin["wagon_number"] for pin in desk.get("/api/pins").json()] == [None, FIRST, None]

"""Time goes on across months, and the commands, the inbox and the desk plan from the same terms."""

from datetime import date
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from railplan.model.observer import Observer
from railplan.reading.inbox.selection import Inbox
from railplan.record.desk.pin_log import PinLog
from railplan.runs.publish import Destination
from railplan.runs.request import FromInbox, RunRequest
from railplan.runs.run import run
from tests.exports import MINE, PLANT, PORT, ROUTES, TODAY, export, number
from tests.files import CLEAN
from tests.inboxes import drop
from tests.operators import HEADER, PACED, Operator, at, codes, free, loaded, loads, on, ore, returning

MAY = "start = 2027-05-01\ndays = 31\nlookahead_days = 0\n"
FIRST_OF_MAY = date(2027, 5, 1)
BAN = f"kind,destination,first_date,last_date\nloaded,{PLANT},{on(0)},2027-05-09\n"
TO_PLANT = f"R2,{MINE},{PLANT},1,90000\n"


@pytest.fixture
def we(tmp_path):
    return Operator(tmp_path)


def scheduled(we, days, *wagons, month=None, **files):
    (inbox := we.root / "inbox").mkdir(exist_ok=True)
    drop(inbox / f"fleet_{on(days)}.csv", export(*wagons, now=at(days)))
    for name, text in files.items():
        drop(inbox / f"{name.replace('__', '_2027-')}.csv", text)
    source = FromInbox(Inbox(inbox, ZoneInfo("UTC"), 1), on(days), month)
    published = run(
        RunRequest(destination=Destination(we.workspace.path, reports=False, once=True), case=source), Observer()
    )
    we.folder = published.folder
    return published.plan


def test_next_month_starts_where_this_months_orders_leave_each_wagon(we):
    we.plan(free(), requests=f"{HEADER},first_date\nR1,{MINE},{PORT},1,90000,{on(17)}\n")
    we.morning(15, free())
    april = we.in_force()
    may = we.plan(free(), now=at(15), toml=MAY)
    assert may.summary.draft is None and "record.starts_from_orders" in codes(may)
    assert may.orders["origin", "depart_date"].row(0) == (PORT, on(26))
    assert (we.in_force(20), we.in_force(21)) == (april, we.last_run())


def test_a_month_planned_ahead_has_no_order_for_a_wagon_that_a_later_replan_takes(we):
    late = f"{HEADER},first_date\nR1,{MINE},{PORT},1,90000,{on(19)}\n"
    we.plan(free(), free(), requests=late)
    april = we.folder
    for rate in (50_000, 51_000):
        we.plan(free(), free(), toml=MAY, requests=ore(2, rate))
    we.morning(18, free(), free(), base=april, requests=late.replace(",1,", ",2,"))
    orders = we.sql("SELECT wagon_number, min(date) FILTER (date >= '2027-05-01') FROM issued GROUP BY ALL")
    assert all(first is None or first >= on(28) for _, first in orders)
    destination = Destination(we.workspace.path, reports=False, force=True)
    again = run(RunRequest(destination=destination, previous=we.workspace.latest(FIRST_OF_MAY).folder), Observer())
    assert again.plan.case.fleet["station", "date"].rows() == [(PORT, on(28))] * 2


@pytest.mark.parametrize("source", ["plan", "inbox"])
def test_the_look_ahead_has_the_requests_that_are_known(we, source):
    may = f"{HEADER}\nM1,{PLANT},{PORT},1,70000\n"
    we.plan(free(PORT), requests=f"{HEADER},last_date\nR1,{MINE},{PORT},1,50000,{on(2)}\n")
    april = we.folder
    if source == "plan":
        we.plan(free(PORT), toml=MAY, requests=may)
    else:
        scheduled(we, 0, free(PORT), requests__05=may)
        april = we.folder
    new = we.morning(1, free(PLANT, 1), base=april, flags=["--force"])
    assert new.requests.filter(period=1)["request_id"].to_list() == ["M1"]
    assert new.moves.filter(kind="loaded")["request_id"].to_list() == ["M1"]


def test_a_forecast_may_have_several_months(we):
    forecast = f"{HEADER},first_date\nA,{MINE},{PORT},1,9000,{on(6)}\nB,{MINE},{PLANT},1,9000,{on(11)}\n"
    made = we.plan(free(), toml=f"start = {TODAY}\ndays = 5\nlookahead_days = 15\n", forecast=forecast)
    ahead = made.requests.filter(pl.col("period") > 0)
    assert ahead["period", "request_id", "first_date"].rows() == [(1, "A", on(6)), (2, "B", on(11)), (3, "B", on(16))]


def test_bans_quotas_holds_and_leases_last_until_their_own_dates(we):
    quotas = f"origin,destination,first_date,last_date,wagons\n,{MINE},{on(0)},2027-05-31,1\n"
    pins = f"action,wagon_number,until\nhold,{number(0)},2027-05-05\n"
    lease = {"Аренда до": date(2027, 5, 3)}
    we.plan(free(), free(), free(PORT), free() | lease, requests=ore(0) + TO_PLANT, bans=BAN, quotas=quotas, pins=pins)
    PinLog(we.workspace.path).place(
        {"action": "hold", "wagon_number": number(1), "until": date(2027, 5, 7), "month": TODAY}, "olga", set()
    )
    we.command("actuals", we.file(export(free(), free(), free(MINE, 1), free(), now=at(1))))
    may = we.plan(free(), free(), free(PORT, 21), free(), now=at(21), toml=MAY, requests=ore(9) + TO_PLANT)
    first = dict(may.orders.filter(step=1)["wagon_number", "depart_date"].rows())
    assert first[number(0)] >= date(2027, 5, 5) and first[number(1)] >= date(2027, 5, 7)
    assert may.moves.filter(request_id="R2")["depart_date"].min() >= date(2027, 5, 10)
    assert may.moves.filter(kind="empty", destination=MINE).is_empty()
    assert may.orders.filter(wagon_number=number(3), kind="loaded").is_empty()
    lifted = we.plan(free(), now=at(21), toml=MAY, bans=BAN.replace("05-09", "04-30"), flags=["--draft"])
    assert lifted.case.bans["last_date"].to_list() == [on(20)]


def test_a_month_that_overlaps_others_takes_their_place(we):
    we.plan(free())
    we.plan(free(), toml=MAY)
    made = we.plan(free(), now=at(10), toml=f"start = {on(10)}\ndays = 20\nlookahead_days = 0\n", flags=["--force"])
    assert "record.overlap" in codes(made)
    spans = we.sql("SELECT min(date), max(date) FROM days_in_force GROUP BY run_id ORDER BY 1")
    assert spans == [(on(0), on(9)), (on(10), on(29))] and we.workspace.latest(on(35)) is None


def test_the_scheduled_replan_keeps_the_planners_rules_and_takes_the_inboxs_news(we):
    we.plan(free(), free(), requests=ore() + TO_PLANT, bans=BAN, settings=PACED)
    tables = {"stations": CLEAN["stations"], "routes": ROUTES, "requests__04": ore()}
    new = scheduled(we, 1, free(), free(), **tables)
    assert (new.case.settings.max_pace, new.case.bans.height, new.case.requests.height) == (2, 1, 2)
    assert {"record.kept_requests", "record.kept_bans"} <= codes(new)

    we.morning(2, free(), free(), requests=ore(2, 55_000) + TO_PLANT, bans=BAN, settings=PACED)
    assert scheduled(we, 3, free(), free()).case.requests.sort("request_id")["rate"].to_list() == [55_000, 90_000]
    sheet = f"{HEADER},status\nR1,{MINE},{PORT},4,56000,\nR2,{MINE},{PLANT},1,90000,отменена\n"
    assert scheduled(we, 4, free(), free(), requests__04=sheet).case.requests["request_id", "wagons"].rows() == [
        ("R1", 4)
    ]


def test_an_inbox_needs_only_the_export_and_next_months_requests(we):
    we.plan(free(), free(), bans=BAN, settings=PACED)
    assert scheduled(we, 15, loaded(14), free()).summary.replan["loaded"] == {"R1": 1}
    may = scheduled(we, 15, loaded(14), free(), month=FIRST_OF_MAY, requests__05=ore(3))
    assert (may.summary.draft, may.case.settings.max_pace, may.case.bans.height) == (None, 2, 1)


def test_a_what_if_in_force_outlasts_a_replan_from_the_old_files(we):
    we.plan(free(), free(), requests=ore() + TO_PLANT)
    ban = {
        "name": "closed",
        "bans": [{"kind": "loaded", "destination": PLANT, "first_date": on(0), "last_date": on(5)}],
    }
    destination = Destination(we.workspace.path, reports=False, draft=True)
    varied = run(RunRequest(destination=destination, previous=we.folder, scenario=ban), Observer())
    we.command("accept", varied.run_id)
    new = we.morning(1, free(), free(), base=varied.folder, requests=ore() + TO_PLANT)
    assert new.case.bans["destination"].to_list() == [PLANT]


def test_a_pin_stays_with_its_request_when_another_joins_the_lane(we):
    header, own = "origin,destination,wagons,rate,client\n", f"{MINE},{PORT},1,50000,Oak\n"
    name = we.plan(free(), free(), requests=header + own, flags=["--force"]).case.requests["request_id"].item()
    PinLog(we.workspace.path).place({"action": "forbid", "request_id": name, "month": TODAY}, "olga", set())
    made = we.plan(free(), free(), requests=f"{header}{MINE},{PORT},1,60000,Ash\n{own}")
    clients = dict(made.case.requests["request_id", "client"].rows())
    assert [clients[request] for request in loads(made)] == ["Ash"]


def plain(place, day):
    return f"wagon_number,station,date\n{number(0)},{place},{day}\n"


def test_a_months_opening_fleet_bears_out_the_last_orders_of_the_month_before(we):
    we.plan(fleet=plain(MINE, on(0)), requests=ore(1), toml=f"start = {TODAY}\ndays = 21\nlookahead_days = 0\n")
    we.plan(fleet=plain(PORT, on(9)), toml=MAY)
    we.morning(23, fleet=plain(PORT, on(23)), toml=MAY)
    assert we.done("month, kind, basis") == [(TODAY, "loaded", "assumed")]


def test_next_month_replanned_ahead_leaves_this_month_open(we):
    we.plan(fleet=plain(MINE, on(0)))
    april = we.folder
    we.plan(fleet=plain(PORT, on(21)), toml=MAY)
    we.morning(21, fleet=plain(PORT, on(22)), toml=MAY)
    assert we.done() == [] and we.morning(5, fleet=plain(PORT, on(9)), base=april).summary.draft is None


def test_a_typed_loading_of_may_is_not_taken_for_aprils_last(we):
    we.plan(free())
    we.morning(20, free(MINE, 20), flags=["--force"])
    we.plan(loaded(20), now=at(21), toml=MAY)
    we.command("actuals", we.file("request_id,date,wagons\nR1,2027-05-01,1\n"))
    assert we.done("month, basis")[-2:] == [(TODAY, "export"), (FIRST_OF_MAY, "typed")]


def test_the_inboxs_old_routes_do_not_come_back_with_a_new_month(we):
    we.plan(free(), free())
    we.morning(1, free(), free(), routes=ROUTES.replace(",1000,", ",3000,"))
    scheduled(we, 2, free(), free(), routes=ROUTES)
    may = scheduled(we, 2, free(), free(), month=FIRST_OF_MAY, requests__05=ore(3))
    assert may.case.routes["empty_tariff"].unique().to_list() == [3000]


def test_a_wagon_that_is_busy_now_starts_next_month_after_its_later_orders_too(we):
    we.plan(returning(-1), requests=f"{HEADER},first_date,last_date\nR1,{MINE},{PORT},1,90000,{on(17)},{on(17)}\n")
    may = we.plan(returning(-1), toml=MAY)
    assert may.case.fleet["station", "date"].rows() == [(PORT, on(26))]


def test_an_order_that_is_overdue_at_the_months_end_stays_one_order(we):
    we.plan(free(PORT), requests=ore(1), pins=f"action,wagon_number,station\nsend,{number(0)},{MINE}\n")
    we.plan(free(PORT), toml=MAY)
    we.morning(22, free(PORT))
    assert we.issued("date, due_date, status") == [(on(0), on(22), "overdue")]

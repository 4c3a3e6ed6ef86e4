"""Pools and shared volumes in the record, where each table may come from another source and on another day."""

from datetime import date
from zoneinfo import ZoneInfo

import pytest

from railplan.model.observer import Observer
from railplan.reading.inbox.selection import Inbox
from railplan.report.month import month_totals
from railplan.runs.publish import Destination
from railplan.runs.request import FromInbox, RunRequest
from railplan.runs.run import run
from tests.exports import MINE, PLANT, PORT, ROUTES, export
from tests.files import CLEAN
from tests.inboxes import drop
from tests.operators import HEADER, Operator, at, codes, free, loaded, loads

APRIL, MAY = date(2027, 4, 1), date(2027, 5, 1)
LEASED = {"Группа": "Разрез", "Дата окончания аренды": "30.06.2027", "Станция возврата": PLANT}


def test_a_later_export_may_spell_a_pool_anew_or_say_nothing_of_it(tmp_path):
    operator, requests = Operator(tmp_path), f"{HEADER},client\nR1,{MINE},{PORT},2,50000,Ромашка\n"
    operator.plan(LEASED, requests=requests, pools="Группа;Клиент\nразрез;ООО Ромашка\n")
    plan = operator.morning(1, free() | LEASED | {"Группа": "«РАЗРЕЗ»"})
    assert plan.case.pools.rows() == [("«РАЗРЕЗ»", "Ромашка", None, None)]
    plan = operator.morning(2, free())
    assert plan.case.fleet.select("pool", "lease_end", "return_station").rows() == [
        ("«РАЗРЕЗ»", date(2027, 6, 30), PLANT)
    ]
    assert {"pools.carried", "pools.carried_returns"} <= codes(plan)


def test_by_the_inbox_pools_last_and_volumes_are_one_months(tmp_path):
    inbox, workspace = tmp_path / "inbox", tmp_path / "workspace"

    def planned(month, today):
        source = FromInbox(Inbox(inbox, ZoneInfo("UTC"), 100), today, month)
        request = RunRequest(destination=Destination(workspace, reports=False, force=True), case=source)
        return run(request, Observer()).plan

    def requests(month, client, wagons):
        row = f"R7;{MINE};{PORT} или {PLANT};{wagons};50000;{client};0031234567"
        return drop(inbox / f"Заявки {month}.csv", f"{HEADER.replace(',', ';')};Клиент;ГУ-12\n{row}\n")

    drop(inbox / "stations.csv", CLEAN["stations"])
    drop(inbox / "routes.csv", ROUTES)
    drop(inbox / "fleet_2027-03-31.csv", export(LEASED, now=at(-10)))
    pools = drop(inbox / "Группы вагонов.csv", "Группа;Клиент\nРазрез;Ромашка, Лютик и сыновья\n")
    listed = requests("2027-04", "ООО Ромашка", 10)
    assert "volumes.no_table" in codes(planned(APRIL, date(2027, 3, 31)))

    listed.unlink(), pools.unlink()
    drop(inbox / "ГУ-12 апрель 2027.csv", "ГУ-12;Вагонов\n31234567;6\n")
    april = planned(APRIL, date(2027, 3, 31))
    assert april.case.volumes.rows() == [("31234567", 6), ("R7/*", 10)] and "volumes.no_table" not in codes(april)
    assert april.case.requests["volume_ids"].to_list() == ["31234567|R7/*"] * 2

    requests("2027-05", "ЛЮТИК И СЫНОВЬЯ", 20)
    ahead = planned(APRIL, date(2027, 3, 31)).case
    assert dict(ahead.volumes.rows())[ahead.forecast["volume_ids"][0].split("|")[-1]] == 20
    drop(inbox / "fleet_2027-04-30.csv", export(LEASED, now=at(20)))
    may = planned(MAY, date(2027, 4, 30)).case
    assert may.volumes.rows() == [("R7/*", 20)] and "ЛЮТИК И СЫНОВЬЯ" in may.pools["client"]
    drop(pools, "Группа;Клиент\n")
    assert planned(MAY, date(2027, 4, 30)).case.pools.is_empty()


@pytest.mark.parametrize("name", ["R7", ""])
@pytest.mark.parametrize(
    ("was", "now"),
    [(PORT, f"{PORT}|{PLANT}"), (f"{PORT}|{PLANT}", PLANT), (f"{PORT}|{PLANT}", PORT), (f"{PORT}|{PLANT}",) * 2],
)
def test_what_a_request_loaded_comes_off_it_when_its_stations_change(tmp_path, name, was, now):
    def asking(ends):
        return f"{HEADER}\n{name},{MINE},{ends},3,50000\n"

    operator, away = Operator(tmp_path), [loaded(0), loaded(0)]
    operator.plan({}, {}, {"at": PORT}, {"at": PORT}, requests=asking(was))
    for day in (1, 2):
        plan = operator.morning(day, *away, free(PORT), free(PORT), requests=asking(now))
        assert (sum(loads(plan).values()), month_totals(plan).ordered) == (1, 3)

import os
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest

from railplan.model.problems import InputError
from railplan.reading.inbox.month import Month
from railplan.reading.inbox.selection import Inbox, StillWriting
from tests.inboxes import drop

APRIL, TODAY, ROWS = Month(date(2027, 4, 1)), date(2027, 3, 25), "a,b\n1,2\n"


def inbox_of(folder, *names, zone="UTC"):
    for name in ("stations.csv", "routes.csv", *names):
        drop(folder / name, ROWS)
    return Inbox(folder, ZoneInfo(zone), max_age_days=7)


def picked(selection):
    return {table: path.name for table, path in selection.files.items() if table not in ("stations", "routes")}


def lasting_refusal(inbox):
    with pytest.raises(InputError) as refusal:
        inbox.for_plan(APRIL, TODAY)
    assert not isinstance(refusal.value, StillWriting)
    return str(refusal.value)


def test_the_newest_snapshot_of_each_table_is_picked_by_the_date_in_its_name(tmp_path):
    names = "fleet_24.03.2027.csv", "fleet_2027-03-20.csv", "requests_2027-03-19.csv", "notes.txt", "~$fleet.xlsx"
    selection = inbox_of(tmp_path, *names, "actuals_2027-03-24.csv").for_plan(APRIL, TODAY)
    assert picked(selection) == {"fleet": "fleet_24.03.2027.csv", "requests": "requests_2027-03-19.csv"}


def test_the_month_overrides_the_start_and_days_of_the_settings(tmp_path):
    inbox = inbox_of(tmp_path, "fleet_2027-03-24.csv", "requests_2027-04.csv")
    drop(tmp_path / "case.toml", "\ufeffstart = 2020-01-01\ndays = 31\nlookahead_days = 5\n")
    assert inbox.for_plan(APRIL, TODAY).settings == {"start": date(2027, 4, 1), "days": 30, "lookahead_days": 5}
    drop(tmp_path / "case.toml", "days = \n")
    assert "case.toml, row 1: not valid TOML" in lasting_refusal(inbox)


def test_stale_and_missing_snapshots_are_told_together(tmp_path):
    message = lasting_refusal(inbox_of(tmp_path, "fleet_2027-03-17.csv"))
    assert "missing: no snapshot of requests" in message
    assert "fleet_2027-03-17.csv: stale" in message and "2027-03-18 or later" in message


def test_a_file_with_no_date_is_as_old_as_its_last_change_in_the_time_zone(tmp_path):
    moscow = inbox_of(tmp_path, "fleet.csv", "requests_2027-04.csv", zone="Europe/Moscow")
    os.utime(tmp_path / "fleet.csv", (datetime(2027, 3, 17, 22, tzinfo=UTC).timestamp(),) * 2)
    assert picked(moscow.for_plan(APRIL, TODAY))["fleet"] == "fleet.csv"
    assert "stale" in lasting_refusal(Inbox(tmp_path, ZoneInfo("UTC"), 7))


def test_last_months_final_actuals_are_not_taken_for_this_months(tmp_path):
    inbox = inbox_of(tmp_path, "fleet_2027-04-03.csv", "requests_2027-04.csv")
    for name, taken in (("actuals_2027-03.csv", None), ("actuals_2027-04.csv", "actuals_2027-04.csv")):
        os.utime(drop(tmp_path / name, ROWS), (datetime(2027, 4, 2, 12, tzinfo=UTC).timestamp(),) * 2)
        assert picked(inbox.for_replan(date(2027, 4, 3))).get("actuals") == taken


def test_a_missing_inbox_is_named(tmp_path):
    assert "the inbox is missing" in lasting_refusal(Inbox(tmp_path / "gone", ZoneInfo("UTC"), 7))


@pytest.mark.parametrize(
    ("name", "content"), [("fleet_2027-03-25.csv.part", ROWS), ("fleet_2027-03-25.csv", "a,b\n1,2\n1")]
)
def test_a_half_written_snapshot_is_waited_for_and_never_replaced_by_an_older_one(tmp_path, name, content):
    inbox = inbox_of(tmp_path, "fleet_2027-03-24.csv", "requests_2027-04.csv")
    drop(tmp_path / name, content, seconds_ago=60)
    with pytest.raises(StillWriting, match=f"{name}: half-written"):
        inbox.for_plan(APRIL, TODAY)
    drop(tmp_path / name, content, seconds_ago=3600)
    assert f"{name}: half-written" in lasting_refusal(inbox)


def test_a_snapshot_that_has_just_changed_or_changes_while_read_is_waited_for(tmp_path):
    inbox = inbox_of(tmp_path, "fleet_2027-03-24.csv", "requests_2027-04.csv")
    selection = inbox.for_plan(APRIL, TODAY)
    selection.ensure_unchanged()
    drop(tmp_path / "routes.csv", ROWS * 2, seconds_ago=0)
    with pytest.raises(StillWriting, match="changed a moment ago"):
        inbox.for_plan(APRIL, TODAY)
    with pytest.raises(StillWriting, match="changed while it was being read"):
        selection.ensure_unchanged()


def test_a_replan_does_not_take_next_months_requests_or_last_months_actuals(tmp_path):
    lists = "requests_2027-03-24.csv", "requests_2027-04-10.csv", "requests_2027-04-24.csv", "requests_2027-05.csv"
    inbox = inbox_of(tmp_path, *lists, "fleet_2027-04-26.csv", "actuals_2027-03-31.csv")
    assert picked(inbox.for_replan(date(2027, 4, 26))) == {
        "fleet": "fleet_2027-04-26.csv",
        "requests": "requests_2027-04-10.csv",
    }
    drop(tmp_path / "Заявки на апрель 2027.csv", ROWS)
    assert picked(inbox.for_replan(date(2027, 4, 26)))["requests"] == "Заявки на апрель 2027.csv"


def test_a_list_for_another_month_is_named_with_the_way_out(tmp_path):
    message = lasting_refusal(inbox_of(tmp_path, "fleet_2027-03-24.csv", "requests_2027-03.csv"))
    assert "requests_2027-03.csv is for 2027-03" in message and "requests_2027-04.csv" in message

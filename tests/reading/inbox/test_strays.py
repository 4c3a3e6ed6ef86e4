"""Files that a run does not take: unknown, misnamed, doubled, late and cut."""

from datetime import date
from zoneinfo import ZoneInfo

import pytest

from railplan.model.problems import InputError
from railplan.reading.inbox.selection import Inbox, StillWriting
from tests.inboxes import drop

ROWS, OTHER_ROWS, FLEET = "a,b\n1,2\n", "a,b\n3,4\n", "fleet_2027-04-05.csv"


@pytest.fixture
def select(tmp_path):
    for name in ("stations.csv", "routes.csv", "requests_2027-04.csv", FLEET):
        drop(tmp_path / name, ROWS, seconds_ago=3600)

    def run(name, content=OTHER_ROWS, seconds_ago=60):
        drop(tmp_path / name, content, seconds_ago)
        selection = Inbox(tmp_path, ZoneInfo("UTC"), 1).for_replan(date(2027, 4, 5))
        return selection.files["fleet"].name, "\n".join(map(str, selection.warnings))

    return run


@pytest.mark.parametrize("name", ["prices.xlsx", "used.csv", "requests_2027-05_draft.csv", "fleet_2027-04-01_old.csv"])
def test_a_file_that_no_table_took_is_named(select, name):
    assert select(name)[1].startswith(name)


@pytest.mark.parametrize("name", ["fleet_2027-04-04.csv", "requests_2027-05.csv", "README.md", "~$fleet.xlsx"])
def test_other_snapshots_and_harmless_files_are_not(select, name):
    assert select(name) == (FLEET, "")


@pytest.mark.parametrize("name", ["requests_fixed.csv", "Копия Заявки.xlsx", "fleet_2027-04-05.pdf", "bans.docx"])
def test_a_newer_file_that_looks_like_a_table_fails_the_run_unless_it_is_ignored(select, name):
    with pytest.raises(InputError, match=f"{name}: it looks like the"):
        select(name)
    assert select("case.toml", f'ignore.files = ["{name}"]') == (FLEET, "")


def test_an_older_lookalike_or_a_mere_copy_is_only_named(select):
    assert "requests_old.csv" in select("requests_old.csv", seconds_ago=9000)[1]
    assert "Copy of fleet.csv" in select("Copy of fleet.csv", ROWS)[1]


def test_a_newer_export_under_any_name_fails_the_run_until_the_settings_name_it(select):
    export = "Номер вагона;Станция операции;Дата и время операции;Станция назначения\n"
    with pytest.raises(InputError, match=r"report 2027-04-05.csv: it looks like the fleet table and is newer than"):
        select("report 2027-04-05.csv", export)
    assert select("case.toml", 'files.fleet = "report *.csv"')[0] == "report 2027-04-05.csv"


def test_a_doubled_file_is_named_only_if_it_differs(select):
    assert select("fleet_2027-04-05 (1).csv", ROWS) == ("fleet_2027-04-05 (1).csv", "")
    assert f"{FLEET}: not read" in select("fleet_2027-04-05 (1).csv")[1]


def test_a_late_file_does_not_overtake_a_later_one(select):
    select("fleet_2027-04-05_1800.csv", seconds_ago=600)
    assert select("fleet_2027-04-05_06-00.csv") == ("fleet_2027-04-05_1800.csv", "")


def test_a_file_dated_ahead_is_named_and_not_taken(select):
    taken, said = select("fleet_2028-04-05.csv")
    assert taken == FLEET and "it is dated 2028-04-05" in said


def test_a_fleet_cut_in_its_last_cell_is_told_by_the_files_before_it(select):
    select("fleet_2027-04-04.csv")
    with pytest.raises(StillWriting, match="no line end"):
        select(FLEET, "a,b\n1,2")

import errno
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import polars as pl
import pytest

from railplan import InputError, check_plan, plan_case, read_case, read_plan, write_plan
from railplan.check import CheckFailed, verdict
from railplan.model.problems import Problem
from railplan.record import files, plan_folder
from railplan.record.case_folder import write_case
from railplan.record.files import FORMAT
from railplan.record.workspace import Workspace
from tests.cases import ban
from tests.histories import EXACT, assert_same_plan, files_in, shuttle_case, shuttle_plan


@pytest.fixture
def folder(tmp_path):
    write_plan(shuttle_plan(), tmp_path / "plan [1]")
    return tmp_path / "plan [1]"


def test_a_plan_comes_back_as_it_was_written(tmp_path):
    case = shuttle_case(forecast=[], bans=[ban("empty", 0, 0)], idle_cost_per_day=1e-7)
    case = replace(case, warnings=(Problem("odd", "fleet.csv", 3, "Дата"),))
    plan = plan_case(case, EXACT)
    write_plan(plan, str(tmp_path))
    again = read_plan(str(tmp_path))
    assert_same_plan(again, plan)
    assert (again.summary, again.case.warnings, again.case.forecast.height) == (plan.summary, case.warnings, 0)
    assert check_plan(again.case, again).faults == ()


def test_the_summary_has_the_headline_at_its_top_level(folder):
    summary = json.loads((folder / "summary.json").read_text())
    assert [summary[key] for key in ("format", "status", "profit", "bound", "gap")] == [FORMAT, "optimal", 56, 56, 0]


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_written_case_is_a_case(tmp_path, format):
    case = shuttle_case(bans=[ban("empty", 0, 0)], idle_cost_per_day=0.5)
    write_case(case, tmp_path, format)
    again = read_case(tmp_path)
    assert again.settings == case.settings
    assert all(table.equals(getattr(again, name)) for name, table in case.tables().items())


def test_only_the_tables_asked_for_are_read(folder):
    (folder / "moves.parquet").unlink()
    (folder / "case/routes.parquet").unlink()
    plan = read_plan(folder, only=["values", "case.stations"])
    assert (plan.values.height, plan.case.stations.height, plan.moves.height, plan.case.routes.height) == (10, 2, 0, 0)


def test_reading_loads_no_heavy_library(folder):
    script = "import sys, railplan; railplan.read_plan(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, folder], text=True).split()
    assert not {"pandera", "duckdb", "numba", "highspy", "prefect", "pyarrow", "scipy"} & set(loaded)


def test_a_plan_that_fails_the_check_is_stored_nowhere(folder, tmp_path):
    plan, before = shuttle_plan(), files_in(tmp_path)
    broken = replace(plan, moves=plan.moves.with_columns(pl.col("wagons") + 1))
    with pytest.raises(CheckFailed):
        write_plan(broken, folder)
    with pytest.raises(CheckFailed):
        Workspace(tmp_path / "history").publish(broken, EXACT)
    assert files_in(tmp_path) == before


def test_a_plan_just_checked_is_not_checked_again(tmp_path, monkeypatch):
    plan = plan_case(shuttle_case(), EXACT)
    monkeypatch.setattr(verdict, "check_claim", lambda *_: pytest.fail("checked twice"))
    Workspace(tmp_path / "history").publish(plan, EXACT)
    write_plan(plan, tmp_path / "plan")
    assert read_plan(tmp_path / "plan").summary == plan.summary


def test_replacing_keeps_the_users_files_and_drops_the_old_plans(folder):
    numbered = replace(
        shuttle_case(), fleet=shuttle_case().fleet.with_columns(wagons=pl.lit(1, pl.Int64), wagon_number=pl.lit("1"))
    )
    write_plan(plan_case(numbered, EXACT), folder, lambda new: (new / "plan.xlsx").write_text("old"))
    assert (folder / "orders.parquet").exists()
    (folder / "mail/empty").mkdir(parents=True)
    mine = {"notes.txt": b"1", "mail/moves.parquet": b"2", "case/readme.txt": b"3"}
    for name, content in mine.items():
        (folder / name).write_bytes(content)
    (folder / "link").symlink_to(folder.parent)
    folder.chmod(0o750)

    write_plan(shuttle_plan(rate=11.0), folder)

    assert_same_plan(read_plan(folder), shuttle_plan(rate=11.0))
    assert {name: (folder / name).read_bytes() for name in mine} == mine
    assert (folder / "mail/empty").is_dir() and (folder / "link").is_symlink()
    assert not (folder / "orders.parquet").exists() and not (folder / "plan.xlsx").exists()
    assert folder.stat().st_mode & 0o777 == 0o750
    assert os.listdir(folder.parent) == [folder.name] and not list(folder.glob(".railplan-staging*"))


def test_the_current_folder_stays_the_current_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)
    write_plan(shuttle_plan(rate=11.0), ".")
    assert read_plan(".").summary.profit == 62


def test_a_link_to_a_plan_stays_a_link(folder, tmp_path):
    (tmp_path / "current").symlink_to(folder)
    write_plan(shuttle_plan(rate=11.0), tmp_path / "current")
    assert (tmp_path / "current").is_symlink() and read_plan(folder).summary.profit == 62


def test_a_failure_leaves_the_earlier_plan(folder):
    before = files_in(folder.parent)
    with pytest.raises(ZeroDivisionError):
        write_plan(shuttle_plan(rate=11.0), folder, lambda _: 1 / 0)
    assert files_in(folder.parent) == before


def test_a_workbook_open_in_excel_is_named_and_the_moves_before_it_are_undone(folder, monkeypatch):
    def refuse_workbook(source, target, move=os.replace):
        if source.name == "plan.xlsx":
            raise PermissionError(errno.EACCES, "Used by another process", str(source))
        move(source, target)

    (folder / "plan.xlsx").write_text("open")
    monkeypatch.setattr(os, "replace", refuse_workbook)
    monkeypatch.setattr(files, "RENAME_WAITS", (0,))
    before = files_in(folder)
    with pytest.raises(InputError, match=r"plan\.xlsx: the file is open in another program, such as Excel"):
        write_plan(shuttle_plan(rate=11.0), folder)
    assert files_in(folder) == before


def test_a_table_that_breaks_its_schema_is_not_stored(tmp_path):
    plan = shuttle_plan()
    with pytest.raises(CheckFailed, match="values breaks its schema in worth"):
        write_plan(replace(plan, values=plan.values.with_columns(worth=pl.lit(None, pl.Float64))), tmp_path / "plan")
    assert not (tmp_path / "plan").exists()


def test_a_summary_with_fewer_or_more_fields_than_todays_is_no_damage(folder):
    path = folder / "summary.json"
    stored = json.loads(path.read_text()) | {"added_later": 1}
    del stored["month"]["turnover_days"], stored["seconds"]
    path.write_text(json.dumps(stored))
    summary = read_plan(folder).summary
    assert (summary.profit, summary.month.turnover_days, summary.seconds) == (56, None, {})


def test_writers_at_once_leave_one_whole_plan(tmp_path):
    plans = [shuttle_plan(), shuttle_plan(rate=11.0)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda plan: write_plan(plan, tmp_path / "plan"), plans * 5))
    found = read_plan(tmp_path / "plan")
    assert check_plan(found.case, found).faults == ()


def test_a_plan_replaced_while_it_is_read_is_read_again(folder, monkeypatch):
    waiting, read_case_of = [shuttle_plan(rate=11.0)], plan_folder.read_stored_case

    def replaced_first(*arguments):
        if waiting:
            write_plan(waiting.pop(), folder)
        return read_case_of(*arguments)

    monkeypatch.setattr(plan_folder, "read_stored_case", replaced_first)
    assert_same_plan(read_plan(folder), shuttle_plan(rate=11.0))


def test_places_that_are_not_a_plans_are_refused(tmp_path):
    write_case(shuttle_case(), tmp_path / "case")
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/summary.json").write_text('{"format": 1, "status": "draft"}')
    (tmp_path / "file").write_text("mine")
    run = Workspace(tmp_path / "history").publish(shuttle_plan(), EXACT)
    before = files_in(tmp_path)
    causes = {"case": "holds a case", "thesis": "holds no plan", "history": "holds no plan", run.folder: "never change"}
    for name, cause in (causes | {"file": "is a file", "file/plan": "is a file"}).items():
        with pytest.raises(InputError, match=cause):
            write_plan(shuttle_plan(), tmp_path / name)
    assert files_in(tmp_path) == before


def test_a_newer_format_is_neither_read_nor_replaced(folder):
    (folder / "summary.json").write_text('{"format": 99}')
    for use in (read_plan, lambda place: write_plan(shuttle_plan(), place)):
        with pytest.raises(InputError, match=r"format 99 by a newer Railplan.*Upgrade"):
            use(folder)


@pytest.mark.parametrize("name", ["summary.json", "moves.parquet", "case/case.toml", "case/fleet.parquet"])
@pytest.mark.parametrize("harm", ["lost", "cut", "emptied", "swapped"])
def test_a_harmed_file_is_named(folder, name, harm):
    path, other = folder / name, (folder / "case/stations.parquet").read_bytes()
    path.write_bytes({"cut": path.read_bytes()[:20], "swapped": other}.get(harm, b""))
    if harm == "lost":
        path.unlink()
    with pytest.raises(InputError, match=path.name):
        read_plan(folder)
    write_plan(shuttle_plan(), folder)
    assert_same_plan(read_plan(folder), shuttle_plan())


@pytest.mark.parametrize("change", [{"profit": "much"}, {"month": 3}, {"tables": {}}, {"format": "1"}, {"warnings": 1}])
def test_an_edited_summary_is_named(folder, change):
    path = folder / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=r"summary\.json: the file is damaged"):
        read_plan(folder)


def test_what_is_not_a_plan_is_said_so(folder):
    for name, cause in {"absent": "no such folder", "case": "a case, not a plan", "moves.parquet": "is a file"}.items():
        with pytest.raises(InputError, match=cause):
            read_plan(folder / name)

"""Damage is found and named, and never blocks new work."""

import errno
import os
import shutil

import duckdb
import pytest

from railplan import InputError, read_plan
from railplan.cli.main import main
from railplan.record import files
from railplan.record.entries import read_entries
from railplan.record.verify import verify_workspace
from railplan.record.workspace import Workspace
from railplan.runs import publish
from railplan.runs.publish import Destination, publish_plan
from tests.cases import day
from tests.histories import EXACT, actuals, add_actuals, as_draft, assert_same_plan, files_in, rows_of, shuttle_plan


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(tmp_path / "history")
    workspace.publish(shuttle_plan(), EXACT, extras=lambda new: (new / "report.html").write_text("<p>56"))
    workspace.publish(shuttle_plan(rate=11.0, start=4), EXACT)
    return workspace


def command(workspace, capsys, *words):
    code = main([*words, "--workspace", str(workspace.path)])
    return code, *capsys.readouterr()


def harm(path, how):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.unlink() if how == "lost" else path.write_bytes(content[:-3] if how == "cut" else content)


def test_a_sound_workspace_is_verified(workspace, capsys):
    code, said, _ = command(workspace, capsys, "verify")
    assert code == 0 and "All is whole: 2 runs" in said


@pytest.mark.parametrize("how", ["lost", "cut", "one bit"])
@pytest.mark.parametrize("name", ["run.json", "summary.json", "moves.parquet", "report.html", "checksums.json"])
def test_verify_names_any_harmed_file_of_a_run(workspace, capsys, name, how):
    first, second = workspace.runs()
    harm(first.folder / name, how)
    code, said, _ = command(workspace, capsys, "verify")
    assert code == 1 and f"Damaged runs: {first.run_id}." in said and second.run_id not in said
    assert name in said or name == "checksums.json"


def test_verify_names_a_changed_snapshot_and_the_runs_made_from_it(workspace):
    first, second = workspace.runs()
    shutil.copyfile(second.input_files()["requests"], first.input_files()["requests"])
    found = verify_workspace(workspace.path)
    assert found.damaged_runs == [first.run_id]
    assert [problem.file for problem in found.problems] == [str(first.input_files()["requests"])]


@pytest.mark.parametrize("name", ["run.json", "summary.json", "moves.parquet"])
def test_a_damaged_run_blocks_no_new_plan_and_is_named_in_its_warnings(workspace, name):
    first, _ = workspace.runs()
    (first.folder / name).unlink()
    assert workspace.latest(day(0)) is None
    published = publish_plan(shuttle_plan(), EXACT, Destination(workspace.path, reports=False))
    assert workspace.latest(day(0)).run_id == published.run_id != first.run_id
    assert first.run_id in str(read_plan(published.folder).case.warnings[-1])


@pytest.mark.parametrize("how", ["lost", "cut"])
def test_sql_and_history_name_a_run_that_they_cannot_read_and_show_the_others(workspace, capsys, how):
    first, second = workspace.runs()
    harm(first.folder / "moves.parquet", how)
    code, shown, told = command(workspace, capsys, "sql", "SELECT profit FROM runs")
    assert (code, shown.split()[2:]) == (1, ["40.00"]) and first.run_id in told
    code, shown, told = command(workspace, capsys, "history")
    assert code != 0 and second.run_id in shown and first.run_id in told


def test_any_duckdb_client_is_told_of_a_lost_table(workspace):
    first, _ = workspace.runs()
    (first.folder / "moves.parquet").unlink()
    client = duckdb.connect()
    client.execute(f"SET VARIABLE workspace = '{workspace.path}'; {(workspace.path / 'views.sql').read_text()}")
    with pytest.raises(duckdb.Error, match=f"{first.run_id} has lost moves.parquet"):
        client.sql("FROM moves").fetchall()


PROFITS = "SELECT profit FROM profit_by_client"


@pytest.mark.parametrize("how", ["lost", "one bit"])
@pytest.mark.parametrize("name", ["index.json", "ledger.parquet"])
def test_damaged_books_mend_themselves(workspace, name, how):
    whole = files_in(workspace.path / "books")
    harm(workspace.path / "books" / name, how)
    assert rows_of(workspace, PROFITS) == [(36,), (40,)]
    assert verify_workspace(workspace.path).problems == []
    assert files_in(workspace.path / "books") == whole


def test_a_full_disk_stops_no_query_though_books_and_blanks_are_gone(workspace, monkeypatch, capsys):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    shutil.rmtree(workspace.path / "books")
    (workspace.path / "runs/_blank/past.parquet").unlink()
    monkeypatch.setattr(os, "mkdir", full)
    assert command(workspace, capsys, "sql", PROFITS, "--csv") == (0, "profit\n36.0\n40.0\n", "")
    assert workspace.book("ledger")["amount"].sum() == 76
    assert not (workspace.path / "books").exists()


@pytest.mark.parametrize("pattern", ["workspace.json", "decisions/2*", "entries/2*", "snapshots/routes/[!_]*"])
def test_one_damaged_file_is_named_and_stops_no_query(workspace, capsys, pattern):
    workspace.put_in_force(workspace.publish(as_draft(shuttle_plan()), EXACT).run_id)
    add_actuals(workspace, actuals(("R1", 0, 2)))
    harm(path := next(workspace.path.glob(pattern)), "cut")
    code, shown, told = command(workspace, capsys, "sql", PROFITS)
    assert (code, shown.split()[2:]) == (1, ["36.00", "40.00"]) and path.name in told
    code, said, _ = command(workspace, capsys, "verify")
    assert code == 1 and path.name in said


def test_verify_names_a_changed_entry_and_a_lost_file_that_one_names(workspace):
    for day_number in (0, 1):
        add_actuals(workspace, actuals(("R1", day_number, 2)))
    changed, other = sorted(workspace.path.glob("entries/2*"))
    changed.write_text(changed.read_text().replace("2027-04-01", "2027-04-02"))
    (lost := workspace.path / read_entries(other)[0].kept_as).unlink()
    assert {problem.file for problem in verify_workspace(workspace.path).problems} == {str(changed), str(lost)}


def hold_runs(monkeypatch, times):
    """As a virus scanner does on Windows."""
    refusals = iter(range(times))

    def held(source, target, move=os.replace):
        if target.parent.name == "runs" and next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        move(source, target)

    monkeypatch.setattr(os, "replace", held)
    monkeypatch.setattr(files, "RENAME_WAITS", (0, 0, 0))


def test_a_rename_is_tried_again(workspace, monkeypatch):
    hold_runs(monkeypatch, 3)
    assert workspace.publish(shuttle_plan(), EXACT) == workspace.runs()[2]


def test_a_plan_whose_rename_never_succeeds_is_kept(workspace, monkeypatch):
    hold_runs(monkeypatch, 4)
    with pytest.raises(PermissionError) as caught:
        workspace.publish(shuttle_plan(), EXACT)
    assert_same_plan(read_plan(caught.value.__notes__[0].values["folder"]), shuttle_plan())


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_failed_export_names_the_run_that_is_safe(workspace, tmp_path, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(publish, "export_run", fail)
    with pytest.raises(type(error)) as caught:
        publish_plan(shuttle_plan(), EXACT, Destination(workspace.path, tmp_path / "out", reports=False))
    assert f"in the history as run {workspace.runs()[2].run_id}" in caught.value.__notes__[0]


def test_verify_refuses_a_folder_that_is_no_workspace(tmp_path):
    with pytest.raises(InputError, match="no runs here"):
        verify_workspace(tmp_path / "absent")

"""Published means complete: whatever stops a publisher, and whoever works beside it."""

import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from railplan import read_plan, write_plan
from railplan.record.workspace import Workspace
from tests.histories import EXACT, assert_same_plan, record_in, rows_of, shuttle_plan

WRITES = ("open", "os.mkdir", "os.rename", "os.link")
WHOLE_RUNS = """
    SELECT horizon_profit, (SELECT sum(amount) FROM moves WHERE run_id = runs.run_id),
        (SELECT count(*) FROM input_requests WHERE run_id = runs.run_id)
    FROM runs ORDER BY run_id
"""
OLD, NEW = (56, 56, 2), (62, 62, 2)


def trials(tmp_path, where, harm, events=WRITES):
    """The folders that the stopped publishers left. Each began as `tmp_path / "before"`."""
    write_plan(shuttle_plan(rate=11.0), tmp_path / "new")
    script = [sys.executable, Path(__file__).with_name("interrupted.py"), where, harm]
    subprocess.run(
        [*script, tmp_path / "new", tmp_path / "before", tmp_path / "trials", *events], check=True, timeout=600
    )
    targets = sorted(tmp_path.glob("trials/*/target"))
    assert len(targets) > 5
    return targets


@pytest.mark.parametrize("harm", ["kill", "full"])
def test_history_stays_whole_when_a_publisher_is_stopped_at_any_step(tmp_path, harm):
    Workspace(tmp_path / "before").publish(shuttle_plan(), EXACT)
    before, counts = record_in(tmp_path / "before"), []
    for target in trials(tmp_path, "workspace", harm, (*WRITES, "shutil.rmtree") if harm == "kill" else WRITES):
        workspace = Workspace(target)
        assert before.items() <= record_in(target).items()
        counts.append(len(workspace.runs()))
        for run, plan in zip(workspace.runs(), [shuttle_plan(), shuttle_plan(rate=11.0)], strict=False):
            assert_same_plan(read_plan(run.folder), plan)
        if harm == "full":
            assert not list(target.glob(".railplan-*"))
        assert rows_of(workspace, "SELECT sum(amount) FROM ledger") == [(36 if counts[-1] == 1 else 40,)]
        workspace.publish(shuttle_plan(rate=11.0), EXACT)
        assert rows_of(workspace, WHOLE_RUNS) == [OLD] + [NEW] * counts[-1]
        assert not list(target.glob(".railplan-*/work"))
    assert counts == sorted(counts) and set(counts) == {1, 2}


def test_a_first_publisher_killed_at_any_rename_does_not_stop_the_next(tmp_path):
    (tmp_path / "before").mkdir()
    *killed, _ = trials(tmp_path, "workspace", "kill", ["os.rename"])
    counts = []
    for target in killed:
        workspace = Workspace(target)
        counts.append(len(workspace.runs()))  # the books are renamed after the run
        workspace.publish(shuttle_plan(), EXACT)
        assert rows_of(workspace, WHOLE_RUNS) == [NEW] * counts[-1] + [OLD]
    assert counts == sorted(counts) and set(counts) == {0, 1}


def test_a_killed_writer_leaves_no_mixed_plan_and_keeps_the_users_file(tmp_path):
    write_plan(shuttle_plan(), tmp_path / "before")
    (tmp_path / "before/notes.txt").write_text("mine")
    profits = []
    for target in trials(tmp_path, "folder", "kill", (*WRITES, "shutil.rmtree")):
        if (target / "summary.json").exists():
            found = read_plan(target)
            profits.append(found.summary.profit)
            assert_same_plan(found, shuttle_plan() if profits[-1] == 56 else shuttle_plan(rate=11.0))
        write_plan(shuttle_plan(), target)
        assert (target / "notes.txt").read_text() == "mine"
        assert not list(target.glob(".railplan-*/work"))
    assert profits == sorted(profits) and set(profits) == {56, 62}


PUBLISHER = """
import sys, railplan
from railplan.record.workspace import Workspace
plan = railplan.read_plan(sys.argv[1])
print(flush=True)
for _ in sys.stdin:
    Workspace(sys.argv[2]).publish(plan, railplan.Options())
"""


def test_queries_see_only_whole_runs_while_two_processes_publish(tmp_path):
    workspace, rounds = Workspace(tmp_path / "history"), 6
    workspace.publish(shuttle_plan(), EXACT)
    client = duckdb.connect()
    client.execute(f"SET VARIABLE workspace = '{workspace.path}'; {(workspace.path / 'views.sql').read_text()}")
    publishers = []
    for rate in (11.0, 12.0):
        write_plan(shuttle_plan(rate=rate), tmp_path / str(rate))
        command = [sys.executable, "-c", PUBLISHER, tmp_path / str(rate), workspace.path]
        publishers.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0))
        publishers[-1].stdout.readline()

    def look():
        seen = rows_of(workspace, WHOLE_RUNS)
        assert set(seen) <= {OLD, NEW, (68, 68, 2)}
        assert set(client.sql("SELECT sum(amount) FROM moves GROUP BY run_id").fetchall()) <= {(56,), (62,), (68,)}
        return len(seen)

    try:
        for done in range(1, rounds + 1):
            for publisher in publishers:
                publisher.stdin.write(b"\n")
            while look() < 1 + 2 * done:
                assert [publisher.poll() for publisher in publishers] == [None, None]
    finally:
        for publisher in publishers:
            publisher.communicate()
    assert client.sql("SELECT count(*) FROM runs").fetchall() == [(1 + 2 * rounds,)]

"""Real signals to a real command, which is held in a stage."""

import os
import re
import shlex
import signal
import subprocess
from datetime import date
from pathlib import Path

import pytest

from railplan import check_plan, read_plan
from railplan.cli.main import main
from railplan.record.case_folder import write_case
from railplan.record.workspace import Workspace
from tests.cases import paper_case
from tests.held import Gates
from tests.processes import PATIENCE, finish

PLAN = ("plan", "case", "--out", "plan", "--workspace", "my work")
REPLAN = ("replan", "plan", "case", "--as-of", "2027-04-01", "--out", "plan", "--workspace", "my work")
APRIL = date(2027, 4, 1)


@pytest.fixture
def gates(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_case(paper_case(), tmp_path / "case")
    return Gates(tmp_path / "gates")


@pytest.fixture
def held_in(gates, tmp_path):
    started = []

    def start(stage, *words, **streams):
        gates.close(stage)
        started.append(gates.start(*words, cwd=tmp_path, **streams))
        gates.wait_at(stage)
        return started[-1]

    yield start
    for process in started:
        process.kill()


def workspace():
    return Workspace(Path("my work"))


def ctrl_c(process):
    os.killpg(process.pid, signal.SIGINT)


def hear(process, text):
    assert any(text in line for line in process.stderr)


def stopped_in(stage, held_in, gates, *words):
    ctrl_c(process := held_in(stage, *words))
    hear(process, "Finishing with the best plan so far. Press Ctrl-C again")
    gates.open(stage)
    result = finish(process)
    assert result.returncode == 130 and "Traceback" not in result.stderr
    return result.stdout


@pytest.mark.parametrize(("stage", "flag"), [("round", "--force"), ("round", "--track"), ("reports", "--force")])
def test_ctrl_c_keeps_the_best_plan_as_a_draft_and_says_how_to_put_it_in_force(held_in, gates, stage, flag):
    told = stopped_in(stage, held_in, gates, *PLAN, flag)
    plan, (run,) = read_plan("plan"), workspace().runs()
    assert gates.solver_had_enough() == (stage == "round")
    assert plan.summary.draft == ["stopped"] and not check_plan(plan.case, plan).faults
    assert "DRAFT" in Path("plan/report.html").read_text() and workspace().latest(APRIL) is None
    assert re.search(r"is in plan\. It is within [\d.]+% of its bound", told) and "time" not in told.lower()
    assert main(shlex.split(re.search("`railplan (accept .*?)`", told)[1])) == 0
    assert workspace().latest(APRIL).run_id == run.run_id


def test_a_stopped_replan_leaves_the_earlier_plan_and_is_made_properly_the_next_time(held_in, gates):
    assert main([*PLAN, "--no-reports"]) == 0
    before = Path("plan/summary.json").read_bytes()
    told = stopped_in("round", held_in, gates, *REPLAN, "--no-reports")
    first, draft = workspace().runs()
    assert str(draft.folder) in told and "plan still holds the earlier plan" in told
    assert Path("plan/summary.json").read_bytes() == before and workspace().latest(APRIL).run_id == first.run_id
    assert main([*REPLAN, "--no-reports"]) == 0
    assert workspace().latest(APRIL).run_id not in (first.run_id, draft.run_id)
    assert read_plan("plan").summary.draft is None


@pytest.mark.parametrize(
    ("stage", "is_finishing", "sent", "code"),
    [
        ("solve", False, signal.SIGINT, 130),
        ("round", True, signal.SIGINT, 130),
        ("reports", True, signal.SIGINT, 130),
        ("round", False, signal.SIGTERM, -signal.SIGTERM),
        ("round", True, signal.SIGTERM, -signal.SIGTERM),
    ],
)
def test_an_early_or_a_second_ctrl_c_and_sigterm_leave_nothing(held_in, stage, is_finishing, sent, code):
    process = held_in(stage, *PLAN)
    if is_finishing:
        ctrl_c(process)
        hear(process, "Finishing")
    os.killpg(process.pid, sent)
    result = finish(process)
    assert (result.returncode, result.stdout) == (code, "")
    assert "Traceback" not in result.stderr and "Finishing" not in result.stderr
    assert not Path("plan").exists() and not workspace().runs()


def test_ctrl_c_after_the_plan_has_gone_in_force_says_so(held_in, gates):
    assert "it is IN FORCE" in stopped_in("export", held_in, gates, *PLAN, "--no-reports")
    assert workspace().latest(APRIL) and read_plan("plan").summary.draft is None


def test_the_plan_is_kept_though_ctrl_c_has_ended_the_reader_of_the_output(held_in, gates):
    """As in `railplan plan 2>&1 | tee log`."""
    process = held_in("round", *PLAN, "--no-reports", stderr=subprocess.STDOUT)
    ctrl_c(process)
    process.stdout.close()
    gates.close("export")
    gates.open("round")
    gates.wait_at("export")
    gates.open("export")
    assert process.wait(PATIENCE) == 130 and read_plan("plan").summary.draft == ["stopped"]


def test_a_silent_stage_gets_lines_in_the_log_with_figures_or_without(held_in, gates):
    gates.close("reports")
    process = held_in("ingest", *PLAN)
    hear(process, "ingest: still working")
    gates.open("ingest")
    hear(process, "s  publish\n")
    hear(process, "publish: profit 32.30")
    gates.open("reports")
    assert finish(process).returncode == 0

import json
from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from railplan.cli.main import main
from railplan.planning.plan import plan as make_plan
from railplan.record.case_folder import write_case
from railplan.record.plan_folder import read_plan
from railplan.record.workspace import Workspace, workspace_path
from tests.cases import paper_case
from tests.processes import finish, free_port, run_railplan, start_railplan


@pytest.fixture(autouse=True)
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_case(paper_case(), tmp_path / "case", format="csv")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_two_plans_at_once_need_no_set_up_and_ignore_the_users_prefect_and_proxy(tmp_path):
    nobody = f"http://127.0.0.1:{free_port()}"
    home, scratch = tmp_path / "prefect", tmp_path / "scratch"
    home.mkdir(), scratch.mkdir()
    (home / "profiles.toml").write_text(f'active = "work"\n[profiles.work]\nPREFECT_API_URL = "{nobody}/api"\n')
    before = contents(home)
    env = {"PREFECT_HOME": str(home), "http_proxy": nobody, "TMPDIR": str(scratch)}

    first = start_railplan("plan", "case", "--out", "a", cwd=tmp_path, env=env)
    flags = "--method", "full", "--threads", 1, "--no-reports"
    second = start_railplan("plan", "case", "--out", "b", *flags, cwd=tmp_path, env={"PREFECT_API_URL": nobody})
    first, second = finish(first), finish(second)

    assert (first.returncode, second.returncode) == (0, 0), first.stderr + second.stderr
    for plan in "ab":
        assert json.loads((tmp_path / plan / "summary.json").read_text())["profit"] == pytest.approx(32.3)
    assert "32.30" in first.stdout and "report.html" in first.stdout
    assert (tmp_path / "a" / "plan.xlsx").exists() and not (tmp_path / "b" / "plan.xlsx").exists()
    stages = [words[2] for line in first.stderr.splitlines() if len(words := line.split()) == 3]
    assert stages == ["ingest", "validate", "build", "solve", "round", "check", "publish"]
    assert "\x1b" not in first.stderr and "does not answer" in second.stderr
    assert len(Workspace(workspace_path()).runs()) == 2
    assert contents(home) == before and not list(scratch.iterdir())


def test_bad_input_gets_only_its_message(tmp_path):
    (tmp_path / "case" / "fleet.csv").write_text("station,date,wagons\n1,2027-04-01,-1\n9,2027-04-01,1\n")
    result = run_railplan("plan", "case", "--out", "plan", cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert 'fleet.csv, row 2, column "wagons"' in result.stderr and "fleet.csv, row 3" in result.stderr
    is_slow = "still working" in result.stderr  # only on a very busy machine
    assert is_slow or len(result.stderr.splitlines()) <= 3
    assert not (tmp_path / "plan").exists() and not Workspace(workspace_path()).runs()


def test_a_plan_that_fails_the_check_is_not_published(tmp_path, monkeypatch, capsys):
    def with_too_few_wagons(*arguments, **named):
        plan = make_plan(*arguments, **named)
        return replace(plan, case=replace(plan.case, fleet=plan.case.fleet.head(1)))

    monkeypatch.setattr("railplan.runs.run.plan", with_too_few_wagons)
    assert main(["plan", "case", "--out", "plan"]) == 1
    assert "failed its check" in capsys.readouterr().err
    assert not (tmp_path / "plan").exists() and not Workspace(workspace_path()).runs()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "case"], "holds a case"),
        (["--out", "plan", "--workspace", "plan/history"], "would hold the workspace"),
        (["--out", "plan", "--workspace", "case/fleet.csv/history"], "cannot write"),
        (["--out", "plan", "--gap", "nan"], "gap must be"),
    ],
)
def test_flags_that_cannot_work_are_refused_before_the_solve(tmp_path, capsys, flags, message):
    before = contents(tmp_path)
    assert main(["plan", "case", *flags]) == 2
    assert message in capsys.readouterr().err and contents(tmp_path) == before


def test_replan_lists_the_changes_for_dispatchers(tmp_path, capsys):
    assert main(["plan", "case", "--out", "plan", "--no-reports"]) == 0
    late = paper_case().fleet.with_columns(date=pl.lit(date(2027, 4, 3)))
    write_case(replace(paper_case(), fleet=late), tmp_path / "fresh")
    capsys.readouterr()

    assert main(["replan", "plan", "fresh", "--as-of", "02.04.2027", "--out", "new", "--freeze-days", "1"]) == 0

    plan = read_plan(tmp_path / "new")
    assert (str(plan.summary.replan["as_of"]), plan.summary.replan["freeze_days"]) == ("2027-04-02", 1)
    shown = capsys.readouterr().out.split("Changes for dispatchers:")[1]
    assert shown.count("2027-04-02") >= plan.changes.filter(depart_date=date(2027, 4, 2)).height > 0
    assert [run.kind for run in Workspace(workspace_path()).runs()] == ["plan", "replan"]


def test_with_no_server_prefect_is_never_imported(tmp_path):
    result = run_railplan("plan", "case", "--out", "plan", cwd=tmp_path, env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0 and "polars" in loaded and "prefect" not in loaded


def test_errors_are_told_in_the_language_asked_for_and_name_the_flag(capsys):
    assert main(["plan", "case", "--out", "plan", "--workspace", "plan/history", "--lang", "ru"]) == 2
    message = capsys.readouterr().err
    assert "--workspace" in message and "папк" in message


def test_a_large_fall_is_published_from_a_terminal_but_told_loudly_and_last(tmp_path, capsys):
    assert main(["plan", "case", "--out", "plan", "--no-reports"]) == 0
    cheap = paper_case().requests.with_columns(pl.col("rate") / 2)
    write_case(replace(paper_case(), requests=cheap), tmp_path / "cheap")
    assert main(["plan", "cheap", "--out", "plan", "--no-reports"]) == 0
    above, warning, below = capsys.readouterr().err.splitlines()[-3:]
    assert set(above + below) == {"!"} and warning.startswith("WARNING: ")

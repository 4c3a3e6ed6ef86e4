"""The demo. Its tracked run is tested in tests/flows/test_service.py, and here it plans without a server."""

from contextlib import nullcontext
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import pytest

from railplan.cli.commands import demo
from railplan.cli.main import main
from railplan.record.desk.cases import uploaded_cases
from railplan.record.plan_folder import read_plan
from railplan.record.workspace import Workspace


@pytest.fixture(autouse=True)
def small_and_untracked(tmp_path, monkeypatch):
    def in_this_process(command):
        words = command[command.index("plan") :]
        words.remove("--track")
        return nullcontext(SimpleNamespace(wait=lambda: main(words)))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(demo, "subprocess", SimpleNamespace(Popen=in_this_process))
    monkeypatch.setattr("railplan.runs.demo.STATIONS", 12)
    monkeypatch.setattr("railplan.runs.demo.REQUESTS", 16)


def test_the_demo_ends_by_pointing_at_the_workbook_and_the_report(tmp_path, capsys):
    assert main(["demo"]) == 0
    files = [Path(line.split()[-1]) for line in capsys.readouterr().out.splitlines()[-2:]]
    assert [file.name for file in files] == ["plan.xlsx", "report.html"] and all(map(Path.exists, files))
    plan = read_plan("railplan-demo/plan")
    assert plan.orders.height > 0 and plan.case.bans.height > 0

    edited = tmp_path / "railplan-demo" / "case" / "requests.csv"
    edited.write_text("my own requests")
    assert main(["demo"]) == 2
    assert "not the demo's own file" in capsys.readouterr().err and edited.read_text() == "my own requests"


def test_the_open_demo_ends_at_a_desk_with_a_past_a_morning_and_drafts_and_fills_it_only_once(monkeypatch):
    opened = []
    monkeypatch.setattr("railplan.cli.commands.desk.serve_desk", lambda desk, *_, **how: opened.append(desk) or 0)
    assert main(["demo", "--open"]) == 0
    workspace = Workspace(opened[0].workspace)
    runs = workspace.runs()
    assert workspace.latest(date(2027, 5, 15)).kind == "plan" and workspace.latest(date(2027, 6, 15)).kind == "replan"
    assert any(run.draft for run in runs) and uploaded_cases(workspace.path)

    assert main(["demo", "--open"]) == 0
    assert len(opened) == 2 and workspace.runs() == runs

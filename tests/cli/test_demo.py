"""The demo. Its tracked run is tested in tests/flows/test_service.py, and here it plans without a server."""

from contextlib import nullcontext
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import polars as pl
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
    monkeypatch.setattr("railplan.runs.demo.STATIONS", 24)
    monkeypatch.setattr("railplan.runs.demo.REQUESTS", 16)


def test_the_demo_ends_by_pointing_at_the_workbook_and_the_report(tmp_path, capsys):
    assert main(["demo"]) == 0
    files = [Path(line.split()[-1]) for line in capsys.readouterr().out.splitlines()[-2:]]
    assert [file.name for file in files] == ["plan.xlsx", "report.html"] and all(map(Path.exists, files))
    plan = read_plan("railplan-demo/plan")
    assert plan.orders["depart_date"].min() == date.today() and plan.case.bans.height > 0
    assert plan.summary.distances["export"] > 0.5 and not plan.summary.draft
    names = {file.stem.partition(" ")[0] for file in Path("railplan-demo/case").glob("[!.]*")}
    assert names == {"Wagon", "requests", "bans", "tariffs", "case", "earlier"}

    edited = tmp_path / "railplan-demo" / "case" / "requests.xlsx"
    edited.write_text("my own requests")
    assert main(["demo"]) == 2
    assert "not the demo's own file" in capsys.readouterr().err and edited.read_text() == "my own requests"


@pytest.mark.parametrize(("today", "lang"), [(date.today(), "en"), (date(2031, 3, 1), "ru"), (date(2032, 2, 10), "en")])
def test_the_open_demo_ends_at_a_desk_with_a_past_and_drafts_and_fills_it_only_once(monkeypatch, today, lang):
    opened = []
    monkeypatch.setattr("railplan.cli.commands.desk.serve_desk", lambda desk, *_, **how: opened.append(desk) or 0)
    monkeypatch.setattr(demo, "date", SimpleNamespace(today=lambda: today))
    assert main(["demo", "--open", "--lang", lang]) == 0
    workspace = Workspace(opened[0].workspace)
    runs, ledger = workspace.runs(), workspace.book("ledger")
    assert workspace.latest(today).first_day == today == workspace.latest(today).seen.date()
    assert ledger.filter(pl.col("date") < today.replace(day=1), kind="loaded", basis="export")["amount"].sum() > 0
    assert any(run.draft for run in runs) and uploaded_cases(workspace.path)

    assert main(["demo", "--open"]) == 0
    assert len(opened) == 2 and workspace.runs() == runs

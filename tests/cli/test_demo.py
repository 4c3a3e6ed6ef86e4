from pathlib import Path

from railplan.cli.main import main
from railplan.store.plan_folder import read_plan


def test_the_demo_ends_by_pointing_at_the_workbook_and_the_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    files = [Path(line.split()[-1]) for line in capsys.readouterr().out.splitlines()[-2:]]
    assert [file.name for file in files] == ["plan.xlsx", "report.html"] and all(map(Path.exists, files))
    plan = read_plan("railplan-demo/plan")
    assert plan.summary.status == "optimal" and plan.orders.height > 0 and plan.case.bans.height > 0

    edited = tmp_path / "railplan-demo" / "case" / "requests.csv"
    edited.write_text("my own requests")
    assert main(["demo"]) == 2
    assert "not the demo's own file" in capsys.readouterr().err and edited.read_text() == "my own requests"

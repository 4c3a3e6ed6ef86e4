import re
import zipfile
from dataclasses import replace

import pytest

from railplan import InputError, write_plan
from railplan.cli.main import main
from railplan.report.files import write_reports


def test_the_command_writes_a_saved_plans_reports_in_place_or_elsewhere(plan, tmp_path, capsys):
    write_plan(plan, tmp_path / "plan")
    assert main(["report", str(tmp_path / "plan")]) == 0
    assert main(["report", str(tmp_path / "plan"), "--lang", "ru", "--out", str(tmp_path / "ru")]) == 0
    assert "Wagon plan, 2027-04-01 to 2027-04-04" in (tmp_path / "plan/report.html").read_text(encoding="utf-8")
    assert "с 01.04.2027 по 04.04.2027" in (tmp_path / "ru/report.html").read_text(encoding="utf-8")
    assert str(tmp_path / "ru/plan.xlsx") in capsys.readouterr().out


def test_a_run_in_a_workspace_is_never_changed(plan, tmp_path, capsys):
    from railplan import Options
    from railplan.record.workspace import Workspace

    run = Workspace(tmp_path / "workspace").publish(plan, Options()).folder
    assert main(["report", str(run)]) == 2
    assert "--out" in capsys.readouterr().err
    assert not (run / "report.html").exists()
    assert main(["report", str(run), "--out", str(tmp_path / "out")]) == 0


def test_a_file_that_cannot_be_replaced_is_named_and_no_draft_is_left(plan, tmp_path):
    (tmp_path / "plan.xlsx").mkdir()
    with pytest.raises(OSError) as failure:
        write_reports(plan, tmp_path)
    assert str(failure.value).startswith(f"{tmp_path / 'plan.xlsx'}: cannot be replaced")
    assert "open in Excel" in str(failure.value)
    assert [file.name for file in tmp_path.iterdir()] == ["plan.xlsx"]


def test_an_unknown_language_is_refused(plan, tmp_path):
    with pytest.raises(InputError, match="en, ru"):
        write_reports(plan, tmp_path, "de")


def test_a_plan_with_no_baseline_is_compared_with_nothing(replan, tmp_path):
    nothing = dict.fromkeys(["baseline_month", "baseline_lookahead", "greedy_month", "greedy_lookahead"])
    workbook, report = write_reports(replace(replan, summary=replace(replan.summary, **nothing)), tmp_path)
    with zipfile.ZipFile(workbook) as parts:
        texts = [
            parts.read("xl/sharedStrings.xml").decode(),
            report.read_text(encoding="utf-8").partition("<script")[0],
        ]
    for text in texts:
        assert "Rest of month" in text and not re.search("(?i)the baseline|baseline[,:]", text)

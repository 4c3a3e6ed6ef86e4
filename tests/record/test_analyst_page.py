"""docs/analyst.md says what is so, and its examples run."""

import re
from pathlib import Path

import pytest

from railplan.record.query import query, view_names
from railplan.record.views import shipped_queries
from railplan.record.workspace import Workspace
from tests.histories import EXACT, rows_of, shuttle_plan

PAGE = (Path(__file__).parents[2] / "docs/analyst.md").read_text(encoding="utf-8")


def examples(language):
    found = re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)
    assert found
    return found


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("analyst") / "railplan-workspace")
    workspace.publish(shuttle_plan(), EXACT)
    return workspace


@pytest.mark.parametrize("text", examples("sql"))
def test_an_example_query_gives_rows(workspace, text):
    assert rows_of(workspace, text)


def test_the_python_example_prints_the_profit(workspace, monkeypatch, capsys):
    monkeypatch.chdir(workspace.path.parent)
    exec(examples("python")[0], {})
    assert "'Oak', 4, 40.0, 0.0, 4.0, 36.0" in capsys.readouterr().out


def test_every_view_and_every_column_of_its_own_is_named(workspace):
    names = set(view_names())
    for view in (
        "runs",
        "days_in_force",
        "months",
        "actuals",
        "entries",
        "ledger",
        "issued",
        "trips",
        *shipped_queries(),
    ):
        with query(workspace.path, view) as result:
            names.update(result.columns)
    assert [name for name in names if f"`{name}`" not in PAGE] == []

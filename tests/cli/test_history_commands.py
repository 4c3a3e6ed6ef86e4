import polars as pl
import pytest

from railplan import write_plan
from railplan.cli.main import main
from railplan.record.workspace import Workspace, workspace_path
from tests.histories import EXACT, files_in, shuttle_plan


@pytest.fixture
def runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    workspace = Workspace(workspace_path())
    first = workspace.publish(shuttle_plan(), EXACT)
    return first, workspace.publish(shuttle_plan(fleet=3), EXACT, "scenario", "[red]Три\x1b[2J")


@pytest.fixture
def railplan(capfd):
    return lambda *arguments: (main(list(map(str, arguments))), *capfd.readouterr())


def test_history_lists_each_run_with_its_label_as_text(runs, railplan):
    code, out, _ = railplan("history")
    first, second = (line.split() for line in out.splitlines()[2:])
    assert (code, first[0], first[3:]) == (
        0,
        runs[0].run_id,
        ["plan", "2027-04-01", "2027-04-04", "optimal", "0%", "36", "56", "in", "force"],
    )
    assert second[-4:] == ["54", "84", "[red]Три", "[2J"]


def test_a_damaged_run_does_not_hide_the_others(runs, railplan):
    (runs[0].folder / "run.json").write_text("{")
    code, out, error = railplan("history")
    assert (code, runs[1].run_id in out, f"{runs[0].run_id}/run.json" in error) == (2, True, True)


def test_with_no_runs_the_commands_say_so_and_make_nothing(railplan):
    assert railplan("history")[:2] == (0, f"No runs yet in {workspace_path()}.\n")
    code, _, error = railplan("sql", "runs")
    assert (code, "no runs here yet" in error, workspace_path().exists()) == (2, True, False)


def test_sql_gives_a_table_csv_or_parquet(runs, railplan, tmp_path):
    text = "SELECT kind, profit FROM runs /* ёж; */ ORDER BY run_id; -- both"
    assert railplan("sql", text)[1].split()[4:] == ["plan", "36.00", "scenario", "54.00"]
    assert railplan("sql", text, "--csv")[1] == "kind,profit\nplan,36.0\nscenario,54.0\n"
    (tmp_path / "mine.sql").write_text(text, encoding="utf-8-sig")
    for name, read in {"it's.csv": pl.read_csv, "a.PARQUET": pl.read_parquet}.items():
        assert railplan("sql", "mine.sql", "--out", name)[0] == 0
        assert read(name).rows() == [("plan", 36), ("scenario", 54)]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("SHOW TABLES", "plan_vs_actual"),
        ("DESCRIBE moves", "depart_date"),
        ("SUMMARIZE moves", "approx_unique"),
        ("EXPLAIN FROM moves", "explain_key"),
        ("PIVOT moves ON kind USING sum(wagons) GROUP BY period", "loaded"),
        ('CREATE TABLE t AS FROM "RUNS"; SELECT count(*) + 40 FROM t', "42"),
        ("FROM range(500)", "Only the first 200"),
        ("SELECT now() - INTERVAL 1 DAY AS then_, [1, NULL] AS list, 'nan'::DOUBLE", "nan"),
    ],
)
def test_sql_takes_what_analysts_type(runs, railplan, text, shown):
    code, out, error = railplan("sql", text)
    assert (code, error) == (0, "") and shown in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["SELEC 1"], "syntax error"),
        (["plans"], "The views are: runs, moves"),
        (["nope"], "does not exist!\nThe views are"),
        (["SELECT nothing FROM runs"], "nothing"),
        ([" "], "empty"),
        (["absent.sql"], "no such file"),
        (["runs", "--out", "a.xlsx"], ".csv or .parquet"),
        (["runs", "--out", "absent/a.csv"], "folder that exists"),
        (["/* later */", "--csv"], "no rows to write"),
        (["SELECT kind::INT FROM runs", "--out", "earlier.csv"], "convert"),
    ],
)
def test_a_bad_query_gets_a_message_and_harms_no_file(runs, railplan, tmp_path, arguments, cause):
    (tmp_path / "earlier.csv").write_text("mine")
    code, out, error = railplan("sql", *arguments)
    assert (code, out, files_in(tmp_path)) == (2, "", {"earlier.csv": b"mine"}) and cause in error


def test_sql_does_not_write_over_a_run(runs, railplan):
    code, _, error = railplan("sql", "runs", "--out", runs[0].folder / "moves.parquet")
    assert code == 2 and "inside the workspace" in error


def test_diff_takes_folders_and_run_ids(runs, railplan):
    write_plan(shuttle_plan(), "plan")
    for pair in (("plan", runs[1].run_id), (runs[0].folder, runs[1].run_id[-6:])):
        code, out, _ = railplan("diff", *pair)
        assert code == 0 and "wagons 2 -> 3" in out
    for name, cause in {"1999-9999": "no run", runs[0].run_id[:4]: "fits 2 runs", "april": "no such folder"}.items():
        code, _, error = railplan("diff", "plan", name)
        assert code == 2 and cause in error


def test_actuals_are_added_after_the_month_and_only_once(runs, railplan, tmp_path):
    rows = "request_id;date;wagons\nR1;01.04.2027;1\nR1;04.04.2027;2\nR7;04.04.2027;5\nR1;01.06.2027;9\n"
    (tmp_path / "april.csv").write_text(rows)
    railplan("actuals", "april.csv")
    code, out, error = railplan("actuals", "april.csv")
    assert code == 0 and "17 wagons loaded from 2027-04-01 to 2027-06-01" in out
    assert 'row 4, column "request_id": no request "R7"' in error and 'row 5, column "date": no plan' in error
    compared = railplan("sql", "SELECT request_id, planned, actual FROM plan_vs_actual", "--csv")[1]
    assert compared.split()[1:] == ["R7,0,5", "R1,4,3"]


@pytest.mark.parametrize(
    ("rows", "cause"), [("R1,2027-04-01,-1\nR1,soon,1", "row 3"), ("", "no rows"), (None, "april")]
)
def test_bad_actuals_add_nothing(runs, railplan, tmp_path, rows, cause):
    if rows is not None:
        (tmp_path / "april.csv").write_text(f"request_id,date,wagons\n{rows}")
    before = files_in(workspace_path())
    code, _, error = railplan("actuals", "april.csv")
    assert (code, files_in(workspace_path())) == (2, before) and cause in error

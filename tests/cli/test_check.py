import json

import polars as pl
import pytest

from railplan.cli.main import main
from railplan.record.case_folder import write_case
from railplan.record.plan_folder import write_plan
from tests.cases import day, request, route, small_case, wagons
from tests.planning.samples import best_plan

CASE = small_case(routes=[route("A", "B")], requests=[request("R", "A", "B", 3, 10.0)], fleet=[wagons("A", 2)])


@pytest.fixture
def check(tmp_path, capsys):
    write_case(CASE, tmp_path / "case")

    def run(*flags):
        code = main(["check", str(tmp_path / "case"), str(tmp_path / "plan"), *flags])
        return code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def smallest(tmp_path):
    """Another program's plan: one of two wagons is loaded, and there is nothing but the three needed files."""
    folder = tmp_path / "plan"
    folder.mkdir()
    run = {"kind": "loaded", "origin": "A", "destination": "B", "depart_date": day(0), "arrive_date": day(1)}
    counted = {"request_id": "R", "period": 0}
    pl.DataFrame([run | counted | {"wagons": 1, "wagon_type": None, "amount": 10}]).write_parquet(
        folder / "moves.parquet"
    )
    pl.DataFrame([counted | {"wagons": 3, "served": 1, "shadow_price": 0}]).write_parquet(folder / "requests.parquet")
    (folder / "summary.json").write_text(json.dumps({"status": "feasible", "profit": 10, "bound": 20, "gap": 0.5}))
    return folder


def test_own_plan_passes(check, tmp_path):
    write_plan(best_plan(CASE), tmp_path / "plan")
    assert check("--gap", "0") == (0, "Profit 20, bound 20, proven gap 0%.\nNo faults.\n")


def test_smallest_plan_passes_unless_a_closer_gap_is_asked_for(check, smallest):
    assert check() == (0, "Profit 10, bound 20, proven gap 50%.\nNo faults.\n")
    code, text = check("--gap", "0.1")
    assert (code, "above the 10% asked for" in text) == (1, True)


@pytest.mark.parametrize(
    ("name", "content", "fault"),
    [
        ("moves.parquet", b"PAR1 nonsense", "cannot be read as Parquet"),
        ("limits.parquet", b"", "cannot be read as Parquet"),
        ("requests.parquet", None, "is missing"),
        ("summary.json", b"{", "cannot be read as JSON"),
        ("summary.json", b"[1]", "no JSON object"),
        ("summary.json", b'{"status": [], "profit": "10"}', "profit must be a number"),
        ("summary.json", b'{"status": "feasible", "profit": 20, "bound": 20, "gap": 0}', "the moves earn 10"),
    ],
)
def test_damaged_file_is_a_fault(check, smallest, name, content, fault):
    if content is None:
        (smallest / name).unlink()
    else:
        (smallest / name).write_bytes(content)
    code, text = check()
    assert (code, fault in text) == (1, True)


def test_no_plan_and_a_bad_gap_are_bad_input(check):
    for flags, words in [((), "no plan here"), (("--gap", "nan"), "gap must be from 0")]:
        code, text = check(*flags)
        assert (code, words in text) == (2, True)

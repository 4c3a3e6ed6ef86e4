"""A command loads only what it needs. The layers themselves are enforced by `lint-imports`."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import railplan", ["prefect", "polars", "numpy"]),
        ("import railplan.runs.run", ["prefect"]),
        ("import railplan.desk.server", ["prefect", "numba", "highspy"]),
        ("from railplan import check_plan", ["railplan.network", "railplan.solver"]),
        ("from railplan import *; from tests.cases import paper_case; plan_case(paper_case())", ["prefect"]),
    ],
)
def test_what_is_not_needed_is_not_loaded(code, unwanted):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.split()
    assert "railplan" in loaded
    assert set(unwanted).isdisjoint(loaded)

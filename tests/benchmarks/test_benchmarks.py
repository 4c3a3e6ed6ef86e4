"""Each benchmark runs on a tiny case, and prints the table that docs/performance.md shows."""

import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.command import generated, railplan

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "performance.md").read_text(encoding="utf-8")
TINY = "--stations", 5, "--days", 6, "--lookahead-days", 0, "--numbered"
ARGUMENTS = {
    "plans": "{plain}",
    "morning": "{plain}",
    "contracts": "{plain} --runs 1",
    "general_solver": "{plain}",
    "shapes": "--cases 1",
    "prices": "--cases 2 --first-seed 2",
    "ceiling": "{late} --seeds 1",
    "redirects": "{late} --seeds 1 --fees 0.02 --cancel 0.3",
    "export": "--wagons 50",
    "network": "{plain} --days 2",
    "desk": "{plain}",
    "year": "{plain} --days 8",
}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    return {"plain": generated(folder / "plain", *TINY), "late": generated(folder / "late", *TINY, "--delays", 0.3)}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_benchmark_prints_the_table_of_its_section(name, cases):
    arguments = [word.format(**cases) for word in ARGUMENTS[name].split()]
    command = [sys.executable, "-m", f"benchmarks.{name}", *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    header, _, *rows = (line for line in done.stdout.splitlines() if line.startswith("|"))
    assert rows
    assert header in PAGE.partition(f"python -m benchmarks.{name}")[2].partition("\n## ")[0]


def test_there_is_no_benchmark_without_a_figure():
    programs = {path.stem for path in (ROOT / "benchmarks").glob("*.py") if "__main__" in path.read_text("utf-8")}
    assert programs == set(ARGUMENTS)


def test_a_command_that_fails_gives_no_figure(tmp_path):
    with pytest.raises(SystemExit, match="railplan validate failed"):
        railplan("validate", tmp_path / "nothing")

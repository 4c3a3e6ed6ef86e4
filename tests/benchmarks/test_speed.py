import json
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.speed.command import STAGES
from benchmarks.speed.results import Results
from benchmarks.speed.tables import print_tables
from benchmarks.timing import run_process


def speed(*arguments):
    command = [sys.executable, "-m", "benchmarks.speed", *map(str, arguments)]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_separate_runs_add_up_and_nothing_is_measured_twice(tmp_path):
    file = tmp_path / "results.jsonl"
    common = "tiny", "--runs", 1, "--results", file
    speed(*common)
    tables = speed(*common, "--only-peers", "--peers", "highs-simplex")
    assert speed(*common) == tables

    ours, floor, peer = map(json.loads, file.read_text().splitlines())
    assert list(ours["stage_seconds"]) == list(STAGES)
    assert min(ours["stage_megabytes"].values()) > 0
    assert floor["stations"] == 5
    assert peer["finished"]
    assert peer["objective"] == pytest.approx(ours["bound"], rel=1e-4)
    assert "highs-simplex" in tables


def test_an_unfinished_peer_gives_only_a_lower_limit(tmp_path, capsys):
    results = Results(tmp_path / "results.jsonl")
    stages = dict.fromkeys(STAGES, 2.0)
    ours = {"row": "a", "case": "a", "seconds": 16, "gap": 0, "status": "optimal", "bound": 1}
    results.add("command", ours | {"stage_seconds": stages, "stage_megabytes": stages})
    results.add("peer", {"case": "a", "peer": "slow", "finished": False, "status": "time limit", "seconds": 60})
    print_tables(results)
    tables = capsys.readouterr().out
    assert all(text in tables for text in ("unfinished at 60", "more than 30.00", "more than 15.00"))


def test_the_memory_cap_counts_child_processes():
    child = "import time; held = b'x' * 200_000_000; time.sleep(60)"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])"
    run = run_process([sys.executable, "-c", parent], most_megabytes=100)
    assert run.out_of_memory
    assert run.exit_code != 0

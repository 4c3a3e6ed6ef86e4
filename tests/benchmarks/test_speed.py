import json
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.speed.cases import Cases
from benchmarks.speed.command import STAGES
from benchmarks.speed.results import Results
from benchmarks.speed.rows import parse_row
from benchmarks.speed.tables import print_tables
from benchmarks.speed.targets import rows_for_targets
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

    ours, peer = map(json.loads, file.read_text().splitlines())
    assert list(ours["stage_seconds"]) == list(STAGES)
    assert min(ours["stage_megabytes"].values()) > 0
    assert peer["finished"]
    assert peer["objective"] == pytest.approx(ours["bound"], rel=1e-4)
    assert "highs-simplex" in tables


def test_replans_an_earlier_release_and_the_floor_are_measured_on_a_folder_of_cases(tmp_path):
    Cases(None, tmp_path).folder("tiny").rename(tmp_path / "national")
    rows = "national", "national:release=earlier", "national-numbered:replan=morning", "national-numbered:replan=pin"
    earlier = Path(sys.executable).with_name("railplan")
    speed(*rows, "--cases", tmp_path, "--earlier", earlier, "--results", tmp_path / "results.jsonl")
    results = Results(tmp_path / "results.jsonl")
    assert tuple(results.grouped("command", "row")) == rows
    fresh, before, _, pinned = results.of("command")
    assert fresh["moves"] == before["moves"] != pinned["moves"]
    assert results.of("floor")[0]["stations"] == 5


def test_every_target_has_a_generated_case(tmp_path):
    assert all(Cases(None, tmp_path).has(parse_row(row).case) for row in rows_for_targets())


def test_each_target_says_what_it_missed(tmp_path, capsys):
    results, stages = Results(tmp_path / "results.jsonl"), dict.fromkeys(STAGES, 1.0)
    usual = {"case": "", "megabytes": 600, "gap": 0, "status": "", "moves": "a", "bound": 1, "stage_megabytes": stages}
    for row, seconds, other in [
        ("national", 10, {}),
        ("national:threads=1", 12, {"moves": "b", "stage_seconds": dict.fromkeys(STAGES, 2.0)}),
        ("national-rules", 25, {}),
        ("national-plentiful", 16, {"gap": 0.0002}),
    ]:
        results.add("command", usual | {"row": row, "seconds": seconds, "stage_seconds": stages} | other)
    print_tables(results)
    lines = [[cell.strip() for cell in line.split("|")] for line in capsys.readouterr().out.splitlines()[2:6]]
    assert [(line[5], line[9]) for line in lines] == [
        ("–", "time not compared, memory"),
        ("0.50", "the same plan"),
        ("2.50", "–"),
        ("1.60", "time, gap"),
    ]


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

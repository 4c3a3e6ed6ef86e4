"""What will not fit in memory is refused before it is built."""

import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import psutil
import pytest

from railplan import InputError, Options, plan_case, read_case
from railplan.analysis.generate.case import generate_case
from railplan.network.build import build_network
from railplan.record.case_folder import write_case
from railplan.solver.exact import every_arc, solve_mip
from railplan.solver.instance import instance_of
from railplan.solver.lp import Highs
from railplan.solver.monitor import Monitor
from railplan.solver.routing import NO_RUNS

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")


def causes(refusal):
    return [problem.cause.code for problem in refusal.value.problems]


@pytest.fixture
def free_memory(monkeypatch):
    return lambda size: monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=size))


def test_the_size_is_known_without_building(free_memory):
    case = generate_case(20, 30, rules=True)
    case = replace(case, bans=case.bans.clear())
    network = build_network(case)
    free_memory(10**6)
    with pytest.raises(InputError, match=f"{network.arcs.height:,} ways to load .* {network.supply.size:,} places"):
        plan_case(case)


def test_a_case_that_is_too_large_is_refused_at_once(free_memory):
    case = generate_case(5, 100_000, fleet=0.01)
    free_memory(10**9)
    with pytest.raises(InputError, match="6,000,000 ways to load") as refusal:
        plan_case(case)
    assert causes(refusal) == ["solve.too_large"]


def test_each_run_of_a_mip_gets_only_the_time_that_is_left(monkeypatch):
    limits, set_options = [], Highs.set

    def noting(highs, **options):
        limits.extend(value for name, value in options.items() if name == "time_limit")
        set_options(highs, **options)

    monkeypatch.setattr(Highs, "set", noting)
    monkeypatch.setattr(Monitor, "elapsed", 40.0)
    instance = instance_of(build_network(generate_case(3, 6, 10, 0)))
    solve_mip(instance, Monitor(Options(time_limit=100)), every_arc(instance), NO_RUNS, 100, enough=None)
    assert limits == [60, 60, 60]


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_file_that_memory_cannot_hold_is_named(free_memory, tmp_path, format):
    write_case(generate_case(100, 10), tmp_path / "case", format)
    free_memory(10**6)
    with pytest.raises(InputError, match=f"routes.{format}") as refusal:
        read_case(tmp_path / "case")
    assert causes(refusal) == ["formats.no_memory"]


@linux_only
@pytest.mark.parametrize("megabytes", [200, 750])
def test_a_small_address_space_ends_in_a_message(tmp_path, megabytes):
    write_case(generate_case(5, 8), tmp_path / "case")
    script = f'ulimit -v {megabytes}000; POLARS_MAX_THREADS=2 exec "$0" -m railplan plan case --out plan'
    done = subprocess.run(["sh", "-c", script, sys.executable], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "GB are free" in done.stderr) == (2, True), done.stderr

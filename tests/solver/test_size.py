"""What will not fit in the memory or the time that is allowed is refused before it is built."""

import subprocess
import sys
import time
from dataclasses import replace

import pytest

from railplan import InputError, Options, plan_case, read_case
from railplan.analysis.generate.case import generate_case
from railplan.model import memory
from railplan.network.build import build_network
from railplan.network.size import Size, size_of
from railplan.planning.plan import build
from railplan.record.case_folder import write_case
from railplan.solver.exact import every_arc, solve_mip
from railplan.solver.instance import instance_of
from railplan.solver.lp import Highs
from railplan.solver.monitor import Monitor, Outset
from railplan.solver.parameters import PARAMETERS
from railplan.solver.routing import NO_RUNS

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")


def causes(refusal):
    return [problem.cause.code for problem in refusal.value.problems]


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """Writes a made-up tree of control groups."""

    def write(membership, files):
        for name, text in (files | {"membership": membership}).items():
            (tmp_path / "groups" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "groups" / name).write_text(text)
        monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "groups/membership")
        monkeypatch.setattr(memory, "_GROUPS", tmp_path / "groups")

    return write


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": "900", "memory.stat": "anon 200\nfile 500"}),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "900", "a/memory.stat": "anon 200"}),
        ("4:memory:/a\n1:cpu:/", {"memory/a/memory.limit_in_bytes": "900", "memory/a/memory.stat": "total_rss 200"}),
    ],
)
def test_the_cap_of_any_enclosing_control_group_counts(groups, membership, files):
    groups(membership, files)
    assert memory.free_memory() == 700


def test_the_size_is_known_without_building():
    case = generate_case(20, 30, rules=True)
    case = replace(case, bans=case.bans.clear())
    size, network = size_of(case), build_network(case)
    assert (size.loads, size.nodes) == (network.arcs.height, network.supply.size)


def test_every_cause_of_a_refusal_is_told_at_once(groups):
    case = generate_case(5, 100_000, fleet=0.01)
    groups("0::/", {"memory.max": str(10**9), "memory.stat": "anon 0"})
    with pytest.raises(InputError, match="6,000,000 ways to load") as refusal:
        plan_case(case, Options(time_limit=5))
    assert causes(refusal) == ["solve.too_large", "solve.too_slow"]


def test_a_time_limit_is_refused_only_for_a_long_wait():
    national, many = Size(100_000, 1, 60, 1126), Size(2_000_000, 1, 60, 1126)
    national.refuse_if_too_large(0.001)
    many.refuse_if_too_large(15)
    with pytest.raises(InputError, match="is 5 s"):
        many.refuse_if_too_large(5)


def test_the_search_leaves_time_for_the_work_after_it(monkeypatch):
    monkeypatch.setattr(Monitor, "elapsed", 6.0)
    monitor = Monitor(Options(time_limit=10))
    monitor.keep_back(3)
    assert monitor.seconds_left == monitor.within(0).options.time_limit == 1


@pytest.mark.parametrize(("limit", "left"), [(10, 2), (7, 1)])
def test_the_search_keeps_the_time_for_a_first_plan_if_the_limit_has_it(monkeypatch, limit, left):
    monkeypatch.setattr(Monitor, "elapsed", 6.0)
    monitor = Monitor(Options(time_limit=limit))
    monitor.keep_back(30, least=2)
    assert monitor.seconds_left == left


def test_a_command_that_began_earlier_or_loaded_slowly_searches_for_less(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 100.0)
    case = generate_case(5, 8)

    def left(outset):
        build(case, monitor := Monitor(Options(time_limit=60)), outset)
        return monitor.seconds_left

    after = size_of(case).seconds_after_search()
    assert left(None) == pytest.approx(60 - after)
    assert left(Outset(began=80.0)) == pytest.approx(60 - 20 - after)
    assert left(Outset(began=80.0, start_up=10.0)) == pytest.approx(60 - 20 - 4 * after)


def test_each_run_of_a_mip_gets_only_the_time_that_is_left(monkeypatch):
    limits, set_options = [], Highs.set

    def noting(highs, **options):
        limits.extend(value for name, value in options.items() if name == "time_limit")
        set_options(highs, **options)

    monkeypatch.setattr(Highs, "set", noting)
    monkeypatch.setattr(Monitor, "elapsed", 40.0)
    instance = instance_of(build_network(generate_case(3, 6, 10, 0)), PARAMETERS)
    solve_mip(instance, Monitor(Options(time_limit=100)), every_arc(instance), NO_RUNS, 100, enough=None)
    assert limits == [60, 60, 60]


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_file_that_memory_cannot_hold_is_named(groups, tmp_path, format):
    write_case(generate_case(100, 10), tmp_path / "case", format)
    groups("0::/", {"memory.max": str(10**6), "memory.stat": "anon 0"})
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

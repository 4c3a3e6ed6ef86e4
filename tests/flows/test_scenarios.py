"""`railplan scenarios` with real Dask processes on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import distributed
import polars as pl
import pytest

from railplan import Options, plan_case, read_plan
from railplan.case.generate import generate_case
from railplan.scenarios.reading import read_scenarios
from railplan.scenarios.variant import vary
from railplan.store.case_folder import write_case
from railplan.store.workspace import Workspace
from tests.histories import assert_same_plan
from tests.processes import PATIENCE, run_railplan, wait_for

CHANGES = {"more": "fleet = 1.3", "dearer": "tariffs = 1.5", "slower": "transit = 1.3"}


@pytest.fixture(scope="module")
def case():
    return generate_case(stations=6, requests=8, days=10, lookahead_days=10, rules=True)


def scenarios(folder, case, changes, *flags):
    """The command's result, its table, and its plans by scenario."""
    write_case(case, folder / "case")
    text = "".join(f'[[scenario]]\nname = "{name}"\n{change}\n' for name, change in changes.items())
    (folder / "what.toml").write_text(text)
    result = run_railplan("scenarios", "case", "what.toml", "--workspace", "history", *flags, cwd=folder)
    assert "Traceback" not in result.stderr, result.stderr
    rows = folder / "comparison/comparison.csv"
    plans = {run.label: read_plan(run.folder) for run in Workspace(folder / "history").runs()}
    return result, pl.read_csv(rows) if rows.exists() else None, plans


@pytest.fixture(scope="module")
def local(tmp_path_factory, case):
    folder = tmp_path_factory.mktemp("local")
    return folder, *scenarios(folder, case, CHANGES)


@pytest.fixture
def cluster(tmp_path):
    """The address of a scheduler with two worker processes, and the folder they run in, which holds no case."""
    home = tmp_path / "cluster"
    home.mkdir()
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    variables = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}  # a crash is not tried four times

    def stop(process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    with ExitStack() as stack:
        log = stack.enter_context((home / "log").open("w"))

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *map(str, arguments), *quiet]
            process = subprocess.Popen(command, cwd=home, env=variables, stdout=log, stderr=log, start_new_session=True)
            stack.callback(stop, process)

        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        wait_for(lambda: (home / "scheduler.json").exists() and (home / "scheduler.json").read_text().endswith("}"))
        address = json.loads((home / "scheduler.json").read_text())["address"]
        preload = Path(__file__).with_name("faulty_worker.py")
        start("worker", address, "--nworkers", 2, "--nthreads", 1, "--preload", preload, "--local-directory", home)
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        yield address, home


def test_local_workers_give_the_plans_of_plain_calls(local, case):
    folder, result, table, plans = local
    assert result.returncode == 0 and all(name in result.stdout for name in CHANGES)
    for scenario in read_scenarios(folder / "what.toml", case):
        assert_same_plan(plans[scenario.name], plan_case(vary(case, scenario), Options()))
    profits = [plans[name].summary.month.profit for name in ("base", *CHANGES)]
    assert len(set(profits)) == 4
    assert table["profit_change"].to_list() == pytest.approx([profit - profits[0] for profit in profits])
    assert (folder / "comparison/comparison.html").exists()


def test_a_separate_cluster_gives_the_same_plans_and_a_failure_loses_no_other(local, cluster, case, tmp_path):
    address, home = cluster
    changes = {"crashes": "fleet = 1", "raises": "fleet = 1", **CHANGES}
    result, table, plans = scenarios(tmp_path, case, changes, "--cluster", address)
    assert result.returncode == 1 and plans.keys() == {"base", *CHANGES}
    for name, plan in local[-1].items():
        assert_same_plan(plans[name], plan)
    errors = dict(table.filter(status="failed")["scenario", "error"].rows())
    assert errors.keys() == {"crashes", "raises"}
    assert "worker died" in errors["crashes"] and errors["raises"] == "MemoryError: too large"
    assert len({path.suffixes[0] for path in home.glob("*.seen")}) >= 2


def test_an_address_with_no_scheduler_is_refused(case, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result, table, plans = scenarios(tmp_path, case, CHANGES, "--cluster", f"127.0.0.1:{closed.getsockname()[1]}")
    assert (result.returncode, table, plans) == (2, None, {}) and "No Dask scheduler answers" in result.stderr


def test_a_bad_file_is_refused_before_anything_is_planned(case, tmp_path):
    result, table, plans = scenarios(tmp_path, case, CHANGES | {"typo": "flet = 2"})
    assert (result.returncode, table, plans) == (2, None, {}) and "what.toml, row 12" in result.stderr

"""Plans scenarios side by side on a Dask cluster. Workers only solve: reading and publishing happen here."""

import logging
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, cast

import distributed
import polars as pl
import psutil
from dask.system import CPU_COUNT
from prefect import flow, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import opaque
from prefect_dask import DaskTaskRunner
from prefect_dask.task_runners import PrefectDaskFuture
from railplan.flows.runtime import is_watched

from railplan.actions.scenarios import Study
from railplan.case.problems import InputError
from railplan.options import Options, Progress
from railplan.scenarios.comparison import Outcome, compare
from railplan.scenarios.model import Scenario
from railplan.scenarios.parcel import Parcel, Reply

CONNECT_SECONDS = 10
_WORKER_DIED = "its worker died each time it was tried, perhaps for lack of memory"
_THREADS = "RAILPLAN_WORKER_THREADS"
# A rough upper figure for a worker's memory, to start no more local workers than fit.
WORKER_BYTES, BYTES_A_ROUTE = 700e6, 700


Tell = Callable[[str], object]


def run_scenarios(study: Study, cluster: str | None = None, tell: Tell = lambda line: None) -> pl.DataFrame:
    """The comparison table. `cluster` is a Dask scheduler's address; without one, workers start on this machine."""
    if cluster:
        _ensure_reachable(cluster, tell)
        runner = DaskTaskRunner(address=cluster, client_kwargs={"timeout": CONNECT_SECONDS})
    else:
        runner = DaskTaskRunner(cluster_kwargs=_local_cluster(study))

    # A closure, as a flow's parameters are sent to the server.
    @flow(name="scenarios", task_runner=runner, persist_result=False)
    def scenarios(names: list[str]) -> pl.DataFrame:
        table = compare(_plan_all(study, tell))
        if is_watched():
            create_table_artifact(table.to_dicts(), key="scenarios", description="Scenarios side by side")
        return table

    with _quiet_dask():
        return scenarios([scenario.name for scenario in study.scenarios])


def _plan_all(study: Study, tell: Tell) -> list[Outcome]:
    """Each plan is published as soon as it is ready, so whatever goes wrong later does not lose it."""
    parcel = Parcel(study.case)
    outcomes: dict[str, Outcome] = {}
    batches = [study.scenarios]
    for batch in batches:
        for scenario, future in _as_solved(parcel, batch, study.options):
            outcome = _outcome(study, scenario, future)
            if outcome.error == _WORKER_DIED and len(batch) > 1:
                batches.append([scenario])  # Dask blames a worker's death on all that queued there: try it alone
                continue
            outcomes[scenario.name] = outcome
            ending = f"failed: {outcome.error}" if outcome.error else "planned"
            tell(f"[{len(outcomes)}/{len(study.scenarios)}] {scenario.name}: {ending}")
    return [outcomes[scenario.name] for scenario in study.scenarios]


def _as_solved(parcel: Parcel, batch: list[Scenario], options: Options) -> Iterator[tuple[Scenario, Any]]:
    submitted = [(scenario, solve_scenario.submit(parcel, scenario, options)) for scenario in batch]
    waiting = {cast(PrefectDaskFuture, future).wrapped_future: (scenario, future) for scenario, future in submitted}
    for finished in distributed.as_completed(list(waiting), loop=next(iter(waiting)).client.loop):
        yield waiting[finished]
        finished.release()  # or Dask would solve it again if the worker that holds the result died


def _outcome(study: Study, scenario: Scenario, future: PrefectDaskFuture) -> Outcome:
    try:
        return publish_scenario(cast(Study, opaque(study)), scenario, future.result())
    except distributed.KilledWorker:
        return Outcome(scenario.name, error=_WORKER_DIED)
    except (InputError, OSError) as error:
        return Outcome(scenario.name, error=" ".join(str(error).split()))
    except Exception as error:
        return Outcome(scenario.name, error=" ".join(f"{type(error).__name__}: {error}".split()))


@task(name="solve", task_run_name="solve {scenario.name}", cache_policy=NO_CACHE, persist_result=False)
def solve_scenario(parcel: Parcel, scenario: Scenario, options: Options) -> Reply:
    """Runs on a worker, with the cores that the worker was given."""
    worker = distributed.get_worker()
    own_task = worker.state.tasks[worker.get_current_task()]
    share = int(os.environ.get(_THREADS, worker.state.nthreads))

    def stop_if_abandoned(_: Progress) -> None:
        if own_task.state == "cancelled":
            raise RuntimeError("Nobody waits for this scenario any more.")

    return parcel.plan(scenario, replace(options, threads=min(share, options.threads or share)), stop_if_abandoned)


@task(name="publish", task_run_name="publish {scenario.name}", cache_policy=NO_CACHE, persist_result=False)
def publish_scenario(study: Study, scenario: Scenario, reply: Reply) -> Outcome:
    return study.publish(scenario, reply)


def _local_cluster(study: Study) -> dict[str, Any]:
    """One scenario a process, on loopback, with no dashboard."""
    cores = min(study.options.threads or CPU_COUNT, CPU_COUNT)
    fitting = int(psutil.virtual_memory().available / (WORKER_BYTES + BYTES_A_ROUTE * study.case.routes.height))
    workers = max(1, min(cores, fitting, len(study.scenarios)))
    return {
        "n_workers": workers,
        "threads_per_worker": 1,
        "env": dict.fromkeys((_THREADS, "POLARS_MAX_THREADS"), str(cores // workers)),
        # Ctrl-C is to reach the command alone, which then stops its workers quietly.
        "preload": ["import os; os.setpgrp()"] if hasattr(os, "setpgrp") else [],
        "memory_limit": 0,  # Dask cannot spill a solver's memory, and would only pause or kill it
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "silence_logs": logging.CRITICAL,
    }


def _ensure_reachable(cluster: str, tell: Tell) -> None:
    try:
        with distributed.Client(cluster, timeout=CONNECT_SECONDS, set_as_default=False) as client:
            if not client.nthreads():
                tell("The cluster has no workers yet. Waiting for one.")
    except (OSError, ValueError, AssertionError):
        raise InputError(f"No Dask scheduler answers at {cluster}. An address looks like tcp://HOST:8786.") from None


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """The case travels with each task: were it scattered once, a worker's death could lose it for all of them."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        yield

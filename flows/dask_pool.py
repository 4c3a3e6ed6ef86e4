"""Pieces of work side by side on a Dask cluster. Workers only compute: reading and publishing stay with the caller."""

import logging
import os
import pickle
import secrets
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import dask
import distributed
import psutil
from dask.system import CPU_COUNT
from railplan.flows.connection import LOOPBACK

from railplan.model.messages import say
from railplan.model.observer import Interval, Observer, Progress
from railplan.model.problems import InputError
from railplan.runs.parallel import Failure, OnDone, Piece, attempt

CONNECT_SECONDS = 10
# A rough upper figure for a worker's memory, to start no more local workers than fit.
WORKER_BYTES, BYTES_A_ROUTE = 700e6, 700

TELL_SECONDS = 10.0  # between a piece's reports of its progress

_POLL_SECONDS, _ASK_SECONDS = 0.1, 1.0
# Even with no dashboard, Dask shows its tasks and logs over HTTP, and asks for no key there.
_NO_WEB_PAGES: dict[str, list[str]] = {"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []}
_WORKER_DIED = Failure(say("runs.worker_died"))

# HiGHS keeps one pool of threads a process, and a solve uses every core it is given.
_ONE_PIECE_AT_A_TIME = threading.Lock()

# Hands a labelled call to the cluster. Gives Dask's future, and the function that fetches the call's result.
Submit = Callable[[str, Callable[[], Any]], tuple[distributed.Future, Callable[[], Any]]]


@dataclass(frozen=True)
class Pool:
    """A cluster. A piece may use a core for each thread of its worker, or `share` if given, but at most `threads`."""

    client: distributed.Client
    address: str
    threads: int | None
    share: int | None
    topic: str = field(default_factory=lambda: f"railplan-{secrets.token_hex(8)}")

    def follow(self, on_progress: Callable[[str, Progress], None]) -> None:
        """Now and then it is told, on another thread, a piece's label and how far that piece has got."""
        self.client.subscribe_topic(self.topic, lambda event: on_progress(*pickle.loads(event[1])))

    def submit(self, label: str, call: Callable[[], Any]) -> tuple[distributed.Future, Callable[[], Any]]:
        future = self.client.submit(call, key=f"{label}-{secrets.token_hex(8)}")
        return future, future.result

    def map(self, pieces: Mapping[str, Piece], on_done: OnDone, submit: Submit, waiting: Callable[[], None]) -> None:
        """`waiting` is called between results, and may raise to give up."""
        abandoned = distributed.Event(f"railplan-{secrets.token_hex(8)}", client=self.client)
        on_worker = partial(_on_worker, self.threads, self.share, abandoned.name, self.topic, TELL_SECONDS)
        calls = {label: partial(on_worker, label, piece) for label, piece in pieces.items()}
        batches = [list(pieces)]
        try:
            for batch in batches:
                for label, result in _as_done({label: submit(label, calls[label]) for label in batch}, waiting):
                    if result is _WORKER_DIED and len(batch) > 1:
                        batches.append([label])  # Dask blames a worker's death on all that queued there: try it alone
                    else:
                        on_done(label, result)
        except BaseException:
            if self.client.status == "running":
                abandoned.set()  # Dask cannot interrupt a task that has begun
            raise


def _as_done(
    submitted: dict[str, tuple[distributed.Future, Callable[[], Any]]], waiting: Callable[[], None]
) -> Iterator[tuple[str, Any]]:
    while submitted:
        for label in [label for label, (future, _) in submitted.items() if future.done()]:
            future, fetch = submitted.pop(label)
            yield label, _fetched(fetch)
            future.release()  # or Dask would compute it again if the worker that holds the result died
        waiting()
        time.sleep(_POLL_SECONDS)


def _fetched(fetch: Callable[[], Any]) -> Any:
    try:
        return fetch()
    except distributed.KilledWorker:
        return _WORKER_DIED
    except Exception as error:
        return Failure.of(error)


def _on_worker(
    threads: int | None, share: int | None, abandoned: str, topic: str, tell_seconds: float, label: str, piece: Piece
) -> Any:
    client = distributed.get_client()
    share = share or client.nthreads()[distributed.get_worker().address]
    with _ONE_PIECE_AT_A_TIME:
        return attempt(
            piece, min(share, threads or share), _ClusterObserver(client, abandoned, topic, tell_seconds, label)
        )


class _ClusterObserver(Observer):
    """Sends a piece's progress to the caller, and hears whether the caller still waits."""

    def __init__(self, client: distributed.Client, abandoned: str, topic: str, tell_seconds: float, label: str) -> None:
        self._client, self._topic, self._label = client, topic, label
        self._abandoned = distributed.Event(abandoned, client=client)
        self._telling, self._asking = Interval(tell_seconds), Interval(_ASK_SECONDS)

    def show(self, progress: Progress) -> None:
        if self._telling.has_passed():
            self._client.log_event(self._topic, pickle.dumps((self._label, progress)))

    def is_cancelled(self) -> bool:
        return self._asking.has_passed() and bool(self._abandoned.is_set())


@contextmanager
def open_pool(cluster: str | None, pieces: int, threads: int | None, routes: int) -> Iterator[Pool]:
    """`cluster` is a Dask scheduler's address. Without one, workers start on this machine."""
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        # The input travels with each piece: were it scattered once, a worker's death could lose it for all of them.
        warnings.filterwarnings("ignore", "Sending large graph")
        share, security = None, None
        if cluster is None:
            cores = min(threads or CPU_COUNT, CPU_COUNT)
            fitting = int(psutil.virtual_memory().available / (WORKER_BYTES + BYTES_A_ROUTE * routes))
            workers = max(1, min(cores, fitting, pieces))
            share = cores // workers
            stack.enter_context(dask.config.set(_NO_WEB_PAGES))
            local = stack.enter_context(_local_cluster(workers, share))
            cluster, security = local.scheduler_address, local.security
        yield Pool(stack.enter_context(_connected(cluster, security)), cluster, threads, share)


def _local_cluster(workers: int, threads: int) -> distributed.LocalCluster:
    """One piece a process, on loopback. Whoever can connect can run code, so that takes a key made for the occasion."""
    preload = ["import os; dask_setup = lambda worker: os.chdir(worker.local_directory)"]  # away from a stray .env
    if hasattr(os, "setpgrp"):
        preload.append("import os; os.setpgrp()")  # Ctrl-C is to reach the command alone, which stops them quietly
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        env={"POLARS_MAX_THREADS": str(threads)},
        preload=preload,
        memory_limit=0,  # Dask cannot spill a solver's memory, and would only pause or kill it
        host=LOOPBACK,
        security=True,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
        silence_logs=logging.CRITICAL,
    )


def _connected(cluster: str, security: distributed.Security | None) -> distributed.Client:
    try:
        return distributed.Client(cluster, timeout=CONNECT_SECONDS, set_as_default=False, security=security)
    except (OSError, ValueError, AssertionError):
        raise InputError(say("runs.no_scheduler", address=cluster)) from None

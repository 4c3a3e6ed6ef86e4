"""Pieces of work as the tasks of one flow run, on Prefect's Dask runner."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, cast

import distributed
from prefect import State, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Failed
from prefect_dask import DaskTaskRunner
from prefect_dask.task_runners import PrefectDaskFuture
from railplan.flows.artifacts import show_table
from railplan.flows.connection import Tracking
from railplan.flows.dask_pool import CONNECT_SECONDS, Pool
from railplan.flows.tracked import run_as_flow

from railplan.model.messages import words
from railplan.model.observer import Observer, Progress
from railplan.runs.parallel import Failure, OnDone, Piece


def map_as_flow(
    tracking: Tracking, pool: Pool, pieces: Mapping[str, Piece], on_done: OnDone, observer: Observer
) -> None:
    def work(in_flow: Observer) -> None:
        rows = {}

        def keep_row(label: str, result: Any) -> None:
            rows[label] = on_done(label, result)

        pool.map(pieces, keep_row, _submit, partial(in_flow.report, Progress("solve", 0)))
        table = [rows[label] for label in pieces if isinstance(rows[label], dict)]
        show_table(table, tracking.name, words("artifacts.side_by_side", tracking.lang))

    connection = {"timeout": CONNECT_SECONDS, "security": pool.client.security}
    runner = DaskTaskRunner(address=pool.address, client_kwargs=connection)
    run_as_flow(tracking, work, observer, runner)


@task(name="solve", task_run_name="solve {label}", cache_policy=NO_CACHE, persist_result=False)
def _piece(label: str, call: Callable[[], Any]) -> Any:
    result = call()
    return Failed(message=str(result.cause)) if isinstance(result, Failure) else _Sealed(result)


class _Sealed:
    """Not a dataclass, as Prefect would search one through."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _submit(label: str, call: Callable[[], Any]) -> tuple[distributed.Future, Callable[[], Any]]:
    future = cast(PrefectDaskFuture, _piece.submit(label, call))
    return future.wrapped_future, partial(_result, future)


def _result(future: PrefectDaskFuture) -> Any:
    state: State[Any] = future.wrapped_future.result()
    return Failure(state.message or "") if not state.is_completed() else state.result().content

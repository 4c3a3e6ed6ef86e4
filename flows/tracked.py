"""The work of a command or of the desk, as a flow run in this process."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar
from uuid import UUID

import httpx
from prefect import State, flow, get_client, runtime
from prefect.exceptions import ObjectNotFound, TerminationSignal
from prefect.states import Cancelled as CancelledState
from prefect.states import Completed
from prefect.task_runners import TaskRunner
from railplan.flows.artifacts import link_page, show_published
from railplan.flows.connection import Tracking, server_fault
from railplan.flows.tasks import FlowObserver

from railplan.model.messages import say, words
from railplan.model.observer import Cancelled, Observer
from railplan.model.problems import Problem
from railplan.runs.publish import Published

Result = TypeVar("Result")

_POLL_SECONDS = 2.0

# Not the flow's parameter, as those are sent to the server, and not in a closure, as that is sent to Dask's workers.
_body: ContextVar[Callable[[], State[Any]]] = ContextVar("body")


class NotStarted(OSError):
    """The server did not take the run, so none of the work was done."""


def run_as_flow(
    tracking: Tracking,
    work: Callable[[Observer], Result],
    observer: Observer,
    task_runner: TaskRunner[Any] | None = None,
) -> Result:
    """Returns or raises what `work` does. A server that is lost on the way costs a warning, and never the result."""
    outcome = Future[Result]()
    tracked = flow(name=tracking.name, task_runner=task_runner, persist_result=False, retries=0)(_tracked)
    token = _body.set(partial(_attend, tracking, work, observer, outcome))
    try:
        state = tracked(dict(tracking.given), return_state=True)
        if not outcome.done():
            state.result()  # raises what kept Prefect from starting it
    except KeyboardInterrupt:
        if not outcome.done():  # otherwise only the UI's artifacts were cut short
            raise
    except Exception as error:
        if (fault := server_fault(error)) is None:
            raise
        if not outcome.done():
            raise NotStarted(*fault.args) from None
        observer.warn([Problem(say("server.end_not_shown", cause=fault.args[0]))])
    finally:
        _body.reset(token)
    if isinstance(outcome.exception(), TerminationSignal):
        signal.raise_signal(signal.SIGTERM)  # Prefect took it, and it is due to the process's own handler
        raise Cancelled
    return outcome.result()


def _tracked(given: dict[str, str]) -> State[Any]:
    """Started by a command or at the desk."""
    return _body.get()()


def _attend(
    tracking: Tracking, work: Callable[[Observer], Result], observer: Observer, outcome: Future[Result]
) -> State[Any]:
    in_flow = FlowObserver(tracking.lang, observer)
    try:
        if address := runtime.flow_run.ui_url:
            tracking.on_start(address)
        if tracking.page:
            link_page(tracking.page, tracking.lang)
        with _cancellation(UUID(runtime.flow_run.id), in_flow.cancelled):
            result = work(in_flow)
    except (Cancelled, KeyboardInterrupt, TerminationSignal) as stop:
        outcome.set_exception(stop)
        return CancelledState(message=words("runs.cancelled", tracking.lang))
    except Exception as error:
        outcome.set_exception(error)
        return in_flow.failed(error)
    outcome.set_result(result)
    if not isinstance(result, Published):
        return Completed()
    show_published(result, tracking.workspace, tracking.lang)
    return Completed(message=words("runs.published", tracking.lang, run=result.run_id))


@contextmanager
def _cancellation(run_id: UUID, cancelled: threading.Event) -> Iterator[None]:
    """Prefect stops only the runs that it started itself. For any other, Cancel in its UI just sets the state."""
    ended = threading.Event()

    def poll() -> None:
        with get_client(sync_client=True) as client:
            while not (ended.wait(_POLL_SECONDS) or cancelled.is_set()):
                with suppress(httpx.HTTPError, ObjectNotFound):
                    state = client.read_flow_run(run_id).state
                    if state and (state.is_cancelling() or state.is_cancelled()):
                        cancelled.set()

    threading.Thread(target=poll, daemon=True).start()
    try:
        yield
    finally:
        ended.set()

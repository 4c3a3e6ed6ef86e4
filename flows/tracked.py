"""The work of a command or of the desk, as a flow run in this process."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar
from uuid import UUID

import httpx
from prefect import State, flow, get_client, runtime
from prefect.exceptions import ObjectNotFound, TerminationSignal
from prefect.states import Cancelled, Completed
from prefect.task_runners import TaskRunner
from railplan.flows.artifacts import link_page, show_published
from railplan.flows.connection import server_fault
from railplan.flows.tasks import FlowWatcher

from railplan.model.messages import say, words
from railplan.model.options import Progress
from railplan.model.problems import Problem
from railplan.runs.interruption import Stopped
from railplan.runs.publish import Published
from railplan.runs.stages import Errand, Watcher, Work

Result = TypeVar("Result")

_POLL_SECONDS = 2.0

# Not the flow's parameter, as those are sent to the server, and not in a closure, as that is sent to Dask's workers.
_body: ContextVar[Callable[[], State[Any]]] = ContextVar("body")


class NotStarted(OSError):
    """The server did not take the run, so none of the work was done."""


def run_as_flow(
    errand: Errand, work: Work[Result], watcher: Watcher, task_runner: TaskRunner[Any] | None = None
) -> Result:
    """Returns or raises what `work` does. A server that is lost on the way costs a warning, and never the result."""
    outcome = Future[Result]()
    tracked = flow(name=errand.name, task_runner=task_runner, persist_result=False, retries=0)(_tracked)
    token = _body.set(partial(_attend, errand, work, watcher, outcome))
    try:
        state = tracked(dict(errand.given), return_state=True)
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
        watcher.warn([Problem(say("server.end_not_shown", cause=fault.args[0]))])
    finally:
        _body.reset(token)
    if isinstance(outcome.exception(), TerminationSignal):
        signal.raise_signal(signal.SIGTERM)  # Prefect took it, and it is due to the process's own handler
        raise Stopped
    return outcome.result()


def _tracked(given: dict[str, str]) -> State[Any]:
    """Started by a command or at the desk."""
    return _body.get()()


def _attend(errand: Errand, work: Work[Result], watcher: Watcher, outcome: Future[Result]) -> State[Any]:
    in_flow = FlowWatcher(errand.lang)
    try:
        if address := runtime.flow_run.ui_url:
            errand.on_start(address)
        if errand.page:
            link_page(errand.page, errand.lang)
        with _cancellation(UUID(runtime.flow_run.id)) as cancelled:
            result = work(_Both(watcher, in_flow, cancelled))
    except (Stopped, KeyboardInterrupt, TerminationSignal) as stop:
        outcome.set_exception(stop)
        return Cancelled(message=words("runs.cancelled", errand.lang))
    except Exception as error:
        outcome.set_exception(error)
        return in_flow.failed(error)
    outcome.set_result(result)
    if not isinstance(result, Published):
        return Completed()
    show_published(result, errand.workspace, errand.lang)
    return Completed(message=words("runs.published", errand.lang, run=result.run_id))


class _Both:
    """Tells the person who started the run and Prefect alike, and stops the run once it is cancelled."""

    def __init__(self, person: Watcher, in_flow: FlowWatcher, cancelled: threading.Event) -> None:
        self._person, self._in_flow, self._cancelled = person, in_flow, cancelled

    def stage(self, name: str, work: Callable[[], Result], /) -> Result:
        self._stop_if_cancelled()
        return self._person.stage(name, partial(self._in_flow.stage, name, work))

    def update(self, progress: Progress) -> None:
        self._stop_if_cancelled()
        self._person.update(progress)
        self._in_flow.update(progress)

    def warn(self, warnings: Sequence[Problem]) -> None:
        self._person.warn(warnings)
        self._in_flow.warn(warnings)

    def _stop_if_cancelled(self) -> None:
        if self._cancelled.is_set():
            raise Stopped


@contextmanager
def _cancellation(run_id: UUID) -> Iterator[threading.Event]:
    """Prefect stops only the runs that it started itself. For any other, Cancel in its UI just sets the state."""
    cancelled, ended = threading.Event(), threading.Event()

    def poll() -> None:
        with get_client(sync_client=True) as client:
            while not (ended.wait(_POLL_SECONDS) or cancelled.is_set()):
                with suppress(httpx.HTTPError, ObjectNotFound):
                    state = client.read_flow_run(run_id).state
                    if state and (state.is_cancelling() or state.is_cancelled()):
                        cancelled.set()

    threading.Thread(target=poll, daemon=True).start()
    try:
        yield cancelled
    finally:
        ended.set()

"""What `railplan serve` keeps running: the Prefect server, the deployments, the desk and the watchdog."""

import asyncio
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import ExitStack, chdir, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from filelock import FileLock, Timeout
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from railplan.flows.children import Child, tether_children
from railplan.flows.connection import Server, announced, prefect_home
from railplan.flows.local_server import start_server, wait_until_up
from railplan.flows.notifications import CRASHES_REPEATED, notification_block
from railplan.flows.scheduled import STARTED_IN
from railplan.flows.watchdog import Watchdog, close_dead_commands

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.record.desk.folder import desk_started, desk_url
from railplan.record.privacy import owners_folder

_TICK_SECONDS, _STOP_SECONDS, _DESK_SECONDS = 0.5, 60, 120
_LAG = timedelta(seconds=2)  # a run may feel Ctrl-C, or the server's death, a moment before the service does


@dataclass(frozen=True)
class Service:
    """`desk` is the desk's command line, if it is to run."""

    workspace: Path
    server: Server
    deployments: Sequence[RunnerDeployment]
    watchdog: Watchdog
    blocks: list[str]  # of notifications
    desk: Sequence[object] | None

    def run(self, ready: Sequence[str]) -> None:
        """Until it is interrupted. `ready` is told once runs can start."""
        home = prefect_home(self.workspace)
        owners_folder(home)
        os.environ.update({STARTED_IN: os.getcwd(), CRASHES_REPEATED: "1"})
        with ExitStack() as stack:
            stack.enter_context(_alone(home))
            stack.enter_context(chdir(home))  # runs start here, where no stray settings lie
            server = _kept(stack, start_server(self.server, home / "server.log")) if self.server.own else None
            tether_children()
            self._prepare(server)
            stack.enter_context(announced(self.server, self.workspace))
            earlier = desk_started(self.workspace)
            desks = [_kept(stack, Child("railplan", self.desk, home / "desk.log"))] if self.desk else []
            while True:  # a runner that has lost its server may no longer hear of cancelling, so it is made anew
                with self._polling() as polling:
                    for line in [*self._desk_addresses(desks, earlier), *ready]:
                        self.watchdog.tell(line)
                    lost = self._supervise(polling, server, desks)
                self.watchdog.repeat_stopped(lost)

    def _desk_addresses(self, desks: list[Child], earlier: int | None) -> Iterator[str]:
        """The desk takes its port itself, so that two services cannot choose the same one."""
        deadline = time.monotonic() + _DESK_SECONDS
        while any(desk.exit_code is None for desk in desks) and time.monotonic() < deadline:
            if desk_started(self.workspace) != earlier:
                yield say("server.desk_at", address=desk_url(self.workspace))
                return
            time.sleep(_TICK_SECONDS)

    def _prepare(self, server: Child | None) -> None:
        if server:
            wait_until_up(self.server, server)
            close_dead_commands()
        for slug in self.blocks:
            notification_block(slug)

    @contextmanager
    def _polling(self) -> Iterator[Future[None]]:
        """The runner has a thread of its own, which leaves this one free for signals and for the other parts."""
        self.watchdog.recover()
        self.watchdog.look(repeat_crashed=True)  # before the runner takes the overdue runs, which are told of as late
        # Schedules stay on after a stop, so a run that falls due meanwhile starts late instead of never.
        runner = Runner(pause_on_shutdown=False, limit=1)
        for deployment in self.deployments:
            runner.add_deployment(deployment)
        ended = _in_background(lambda: asyncio.run(runner.start()))
        try:
            while not (runner.started or ended.done()):
                wait([ended], _TICK_SECONDS)
            yield ended
        finally:
            if runner.started and not ended.done() and self.server.answers():
                since = datetime.now(UTC) - _LAG
                runner.execute_in_background(runner.astop)
                wait([ended], _STOP_SECONDS)
                self.watchdog.repeat_stopped(since)

    def _supervise(self, polling: Future[None], server: Child | None, desks: list[Child]) -> datetime:
        """Returns once the server has had to be started again, with the moment at which it died."""
        look, next_look = _in_background(lambda: None), time.monotonic()
        while not wait([polling], _TICK_SECONDS).done:
            if server and server.exit_code is not None:
                lost = datetime.now(UTC) - _LAG
                self._revive_server(server)
                return lost
            desks[:] = filter(self._keep_desk, desks)
            if look.done() and time.monotonic() > next_look:  # a slow server or chat must not hold this loop up
                look, next_look = _in_background(self._look), time.monotonic() + self.watchdog.round_seconds
        polling.result()
        raise OSError(say("server.runner_ended"))

    def _look(self) -> None:
        try:
            self.watchdog.look(repeat_crashed=True)
        except Exception as error:  # the next round tries again
            self.watchdog.tell(say("server.not_watched", cause=str(error) or type(error).__name__))

    def _revive_server(self, server: Child) -> None:
        code, log = server.exit_code, str(server.log)
        if not server.revive():
            raise OSError(say("server.keeps_dying", code=code, log=log))
        self.watchdog.tell(say("server.died", code=code, log=log))
        wait_until_up(self.server, server)

    def _keep_desk(self, desk: Child) -> bool:
        """False if it has been given up. The schedule goes on without it."""
        if desk.exit_code is None:
            return True
        revived = desk.revive()
        self.watchdog.tell(say("server.desk_died" if revived else "server.desk_given_up", log=str(desk.log)))
        return revived


def _kept(stack: ExitStack, child: Child) -> Child:
    stack.callback(child.stop)
    return child


@contextmanager
def _alone(home: Path) -> Iterator[None]:
    """A second service would take the first one's runs for dead."""
    lock = FileLock(home / "serve.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError([Problem(say("server.served_already"), str(home.parent))]) from None
    try:
        yield
    finally:
        lock.release()


def _in_background(work: Callable[[], None]) -> Future[None]:
    """In a thread that does not keep the process from ending."""
    ended = Future[None]()

    def run() -> None:
        try:
            work()
            ended.set_result(None)
        except BaseException as error:
            ended.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return ended

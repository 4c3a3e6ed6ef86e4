"""Looks after the scheduled runs: starts again those that died, and tells of those that are late or stuck."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings
from prefect.states import Cancelled, Crashed, Scheduled
from railplan.flows.deployments import DEPLOYMENT
from railplan.flows.notifications import language_of, notify, trouble_of, was_told

from railplan.model.messages import render, say, words

FLOWS = ("monthly-plan", "daily-replan")
MOST_ATTEMPTS = 3  # a run that takes the machine down with it must not do so for ever

_UNDER_WAY = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
_LONGEST_ROUND, _POLLS_A_ROUND = timedelta(seconds=30), 3
_HOOK_TIME = timedelta(minutes=2)  # in which a run that has just failed tells of it itself
_SETTLING = timedelta(seconds=10)  # in which a run that is being cancelled may pass through Crashed
_OLD_NEWS = timedelta(days=3)
_ATTEMPT, _REPEATED = "attempt-", "repeated"  # tags


@dataclass(frozen=True)
class Watchdog:
    """`tell` writes to the service's own log, which hears of everything, with or without a notification block."""

    late: timedelta
    stuck: timedelta
    tell: Callable[[str], None]

    @property
    def round_seconds(self) -> float:
        """A runner that is set to poll more often than every 10 s also gets its repeats sooner."""
        polls = timedelta(seconds=_POLLS_A_ROUND * get_current_settings().runner.poll_frequency)
        return min(_LONGEST_ROUND, polls, self.late, self.stuck).total_seconds()

    def recover(self) -> None:
        """Call only while nothing runs the deployments: whatever seems to be under way is then dead.

        A run may also have had just the time to mark itself as crashed, with nobody left to tell of it.
        """
        now = datetime.now(UTC)
        with get_client(sync_client=True) as client:
            for flow, deployment in _deployments(client):
                for run in _runs(client, deployment, [*_UNDER_WAY, StateType.CRASHED]):
                    if run.state_type != StateType.CRASHED or _is_unanswered(run, now):
                        self._bury(client, flow, run)
                if limit := deployment.global_concurrency_limit:  # a run that was deleted never gave its slot back
                    client.update_global_concurrency_limit(limit.name, GlobalConcurrencyLimitUpdate(active_slots=0))

    def _bury(self, client: SyncPrefectClient, flow: str, run: FlowRun) -> None:
        """The repeat is booked first, so that being killed here loses nothing."""
        lang = language_of(run)
        if run.state_type == StateType.CANCELLING:
            client.set_flow_run_state(run.id, Cancelled(message=words("runs.cancelled", lang)), force=True)
        elif self._repeat_or_tell(client, flow, run):
            client.set_flow_run_state(run.id, Crashed(message=words("schedule.died", lang)), force=True)

    def _repeat_or_tell(self, client: SyncPrefectClient, flow: str, run: FlowRun) -> bool:
        """Whether it is repeated. If not, it ends as Crashed, so that a message that cannot go now is sent later."""
        if _attempt(run) < MOST_ATTEMPTS:
            self._repeat(client, flow, run)
            return True
        reason = say("schedule.died_often", count=MOST_ATTEMPTS)
        if not (run.state and run.state.is_crashed()):
            client.set_flow_run_state(run.id, Crashed(message=render(reason, language_of(run))), force=True)
        self._report(flow, run, "crashed", reason)
        return False

    def repeat_stopped(self, since: datetime) -> None:
        """Book again the runs that stopping the service cut short. Nobody meant to lose the day's plan.

        Such a stop counts as an attempt, since the run may have caused it, as by using up the memory.
        """
        now = datetime.now(UTC)
        with get_client(sync_client=True) as client:
            for flow, deployment in _deployments(client):
                ended = [StateType.CANCELLING, StateType.CANCELLED, StateType.CRASHED]
                for run in _runs(client, deployment, ended):
                    if run.state and run.state.timestamp >= since and _is_unanswered(run, now):
                        self._repeat_or_tell(client, flow, run)

    def _repeat(self, client: SyncPrefectClient, flow: str, run: FlowRun) -> None:
        """With the old run's scheduled time, from which it takes its day and month."""
        assert run.deployment_id
        client.create_flow_run_from_deployment(
            run.deployment_id,
            parameters=run.parameters,
            state=Scheduled(scheduled_time=run.expected_start_time),
            tags=[f"{_ATTEMPT}{_attempt(run) + 1}"],
            idempotency_key=f"repeat of {run.id}",
        )
        client.update_flow_run(run.id, tags=[*run.tags, _REPEATED])
        self.tell(say("schedule.repeated", flow=flow, run=run.name))

    def look(self, repeat_crashed: bool = False) -> None:
        """One round. Each trouble of a run is told once. With `repeat_crashed`, a crashed run is first tried again."""
        now = datetime.now(UTC)
        with get_client(sync_client=True) as client:
            for flow, deployment in _deployments(client):
                failed = _runs(client, deployment, [StateType.FAILED, StateType.CRASHED])
                for run in [*_runs(client, deployment, [StateType.SCHEDULED, *_UNDER_WAY]), *failed]:
                    if repeat_crashed and run.state and run.state.is_crashed():
                        if now - run.state.timestamp > _SETTLING and _is_unanswered(run, now):
                            self._repeat_or_tell(client, flow, run)
                    elif (found := self._trouble(run, now)) and not was_told(run, found[0]):
                        self._report(flow, run, *found)

    def _trouble(self, run: FlowRun, now: datetime) -> tuple[str, str] | None:
        if run.state is None or run.expected_start_time is None or run.created is None:
            return None
        in_state = now - run.state.timestamp
        if run.state.is_scheduled():
            booked = run.state.timestamp if run.state.name == "AwaitingRetry" else run.created
            waited = now - max(run.expected_start_time, booked)  # a repeat is booked for a time that has passed
            return ("late", say("schedule.late_by", minutes=_minutes(waited))) if waited > self.late else None
        if not run.state.is_final():
            return ("stuck", say("schedule.stuck_for", minutes=_minutes(in_state))) if in_state > self.stuck else None
        untold = in_state > _HOOK_TIME and _is_unanswered(run, now)
        return (trouble_of(run.state), run.state.message or "") if untold else None

    def _report(self, flow: str, run: FlowRun, trouble: str, reason: str) -> None:
        self.tell(say("schedule.told", subject=say(f"schedule.{trouble}", flow=flow, run=run.name), reason=reason))
        try:
            notify(flow, run, trouble, reason)
        except Exception as error:  # whatever a block's own service raises; the next round tries again
            self.tell(say("schedule.not_sent", cause=str(error)))


def close_dead_commands() -> None:
    """Runs of commands that were killed, on a server that is the workspace's own and has only just started."""
    with get_client(sync_client=True) as client:
        wanted: dict[str, Any] = {"state": {"type": {"any_": _UNDER_WAY}}, "deployment_id": {"is_null_": True}}
        for run in client.read_flow_runs(flow_run_filter=FlowRunFilter(**wanted)):
            client.set_flow_run_state(run.id, Crashed(message=say("schedule.command_died")), force=True)


def _deployments(client: SyncPrefectClient) -> Iterator[tuple[str, DeploymentResponse]]:
    for flow in FLOWS:
        with suppress(ObjectNotFound):
            yield flow, client.read_deployment_by_name(f"{flow}/{DEPLOYMENT}")


def _runs(client: SyncPrefectClient, deployment: DeploymentResponse, states: list[StateType]) -> list[FlowRun]:
    """The latest first, as the server gives one page."""
    wanted: dict[str, Any] = {"state": {"type": {"any_": states}}, "deployment_id": {"any_": [deployment.id]}}
    return client.read_flow_runs(flow_run_filter=FlowRunFilter(**wanted), sort=FlowRunSort.EXPECTED_START_TIME_DESC)


def _is_unanswered(run: FlowRun, now: datetime) -> bool:
    """Whether a run that ended badly not long ago has been neither repeated nor told of."""
    if run.state is None or now - run.state.timestamp > _OLD_NEWS:
        return False
    return _REPEATED not in run.tags and not was_told(run, trouble_of(run.state))


def _attempt(run: FlowRun) -> int:
    numbers = [tag.removeprefix(_ATTEMPT) for tag in run.tags if tag.startswith(_ATTEMPT)]
    return max([1, *map(int, filter(str.isdecimal, numbers))])


def _minutes(time: timedelta) -> int:
    return int(time.total_seconds() // 60)

"""The one way from a request to a published plan. Commands, flows and the desk's jobs all call `run`."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from railplan.model.messages import say
from railplan.model.observer import Observer
from railplan.planning.plan import plan
from railplan.record.workspace import Workspace
from railplan.runs.interruption import Interruptible
from railplan.runs.publish import Published, handed_on, publish_plan
from railplan.runs.request import FromInbox, RunRequest
from railplan.runs.situation import situation_for


@dataclass(frozen=True)
class NoNewPlan:
    """A run that ends well with nothing to publish. `run_id` is the run that stands for it, if there is one."""

    status: Literal["Unchanged", "Skipped"]
    message: str
    run_id: str | None = None


def run(request: RunRequest, observer: Observer) -> Published | NoNewPlan:
    """Ingests, validates, builds, solves, rounds, checks and publishes, each as one of the observer's stages.

    Raises `InputError` for bad input, `CheckFailed` for a plan with a fault, and `Cancelled` if the observer says so.
    If the observer has enough, the best plan so far is stored as a draft.
    """
    interruptible = Interruptible(observer)
    with interruptible.heartbeat():
        return _run(request, interruptible)


def _run(request: RunRequest, observer: Interruptible) -> Published | NoNewPlan:
    destination, options = request.destination, request.options
    destination.ensure_usable()
    if isinstance(resolved := _with_plan_in_force(request), NoNewPlan):
        return resolved
    situation = situation_for(resolved, observer)
    case, grounds, present = situation.case, situation.grounds, situation.in_force
    observer.warn(case.warnings)  # a file that nothing took may be why the input looks unchanged
    if present and present.asked == grounds.asked and not destination.draft:
        if destination.once:
            return NoNewPlan("Unchanged", say("schedule.unchanged", run=present.run_id), present.run_id)
        if grounds.base is not None and grounds.base == present.base:  # the same replan, sent twice
            return observer.final_stage("publish", partial(handed_on, present, destination))
    made = plan(case, situation.previous, situation.terms, options, observer)
    made = replace(made, more={**made.more, "past": situation.past}) if situation.past.height else made
    publish = partial(publish_plan, made, options, destination, request.label, grounds, situation.has_news)
    published = observer.final_stage("publish", partial(publish, observer.has_enough))
    told = set(case.warnings)
    observer.warn([warning for warning in published.plan.case.warnings if warning not in told])
    return published


def _with_plan_in_force(request: RunRequest) -> RunRequest | NoNewPlan:
    """A replan from an inbox mends whichever plan is in force on its day."""
    if not isinstance(request.case, FromInbox) or request.case.month:
        return request
    day = request.case.today
    if (in_force := Workspace(request.destination.workspace).latest(day)) is None:
        return NoNewPlan("Skipped", say("schedule.no_plan", day=day))
    if in_force.first_day > day:
        return NoNewPlan("Skipped", say("schedule.mended_later", run=in_force.run_id), in_force.run_id)
    return replace(request, previous=in_force.folder, as_of=day)

"""The one way from a request to a published plan. Commands, flows and the desk's jobs all call `run`."""

import hashlib
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from railplan.model.messages import say
from railplan.model.observer import Observer
from railplan.model.plan import as_of
from railplan.planning.plan import plan
from railplan.record.case_folder import stored_tables
from railplan.record.plan_folder import read_contents
from railplan.record.run_folder import Run
from railplan.record.snapshots import fingerprint
from railplan.record.workspace import Workspace
from railplan.runs.interruption import Interruptible
from railplan.runs.publish import Published, publish_plan, refuse_grave
from railplan.runs.request import FromInbox, RunRequest
from railplan.runs.situation import Situation, situation_for


@dataclass(frozen=True)
class NoNewPlan:
    """A run that ends well with nothing to publish. `run_id` is the run that stands for it, if there is one."""

    status: Literal["Unchanged", "Skipped"]
    message: str
    run_id: str | None = None


def run(request: RunRequest, observer: Observer) -> Published | NoNewPlan:
    """Ingests, validates, builds, solves, rounds, checks and publishes, each as one of the observer's stages.

    Raises `InputError` for bad input, `CheckFailed` for a plan with a fault, and `Cancelled` if the observer says so.
    """
    destination, options, observer = request.destination, request.options, Interruptible(observer)
    destination.ensure_usable()
    if isinstance(resolved := _with_plan_in_force(request), NoNewPlan):
        return resolved
    situation = situation_for(resolved, observer)
    case, label = situation.case, _label(request, situation)
    if destination.once and (same := _made_already(request, situation, label)):
        observer.warn(case.warnings)  # a file that nothing took may be why the input looks unchanged
        return NoNewPlan("Unchanged", say("schedule.unchanged", run=same.run_id), same.run_id)
    # The other warnings are told before a refusal, as they often say how the input came to be absurd.
    observer.warn([warning for warning in case.warnings if not (destination.strict and warning.grave)])
    if destination.strict:
        refuse_grave(case.warnings)
    made = plan(case, situation.previous, situation.terms, options, observer)
    published = observer.final_stage("publish", partial(publish_plan, made, options, destination, label))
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
    if (mended := as_of(read_contents(in_force.folder).summary)) and mended > day:
        return NoNewPlan("Skipped", say("schedule.mended_later", run=in_force.run_id), in_force.run_id)
    return replace(request, previous=in_force.folder, as_of=day)


def _label(request: RunRequest, situation: Situation) -> str | None:
    """A replan stores what is left of its case, and not what it was given. So the label of a repeatable one says."""
    case, terms, options = situation.case, situation.terms, request.options
    if terms is None or not request.destination.once:
        return request.label
    tables = {name: fingerprint(frame) for name, frame in stored_tables(case).items()}
    tables |= {} if case.locations is None else {"locations": fingerprint(case.locations)}
    given = case.settings, tables, (terms, options.method, options.gap, options.time_limit)
    return f"as of {terms.as_of}, input {hashlib.sha256(repr(given).encode()).hexdigest()[:12]}"


def _made_already(request: RunRequest, situation: Situation, label: str | None) -> Run | None:
    workspace = Workspace(request.destination.workspace)
    if situation.terms is None:
        return workspace.find_same(situation.case, request.options, "plan", label)
    in_force = workspace.latest(situation.terms.as_of)
    return in_force if in_force and in_force.label == label else None

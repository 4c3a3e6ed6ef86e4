"""The monthly plan and the daily replan, made from an inbox with nobody watching.

Each may be repeated safely, and neither lets absurd input replace the plan in force.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Literal, Protocol

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.options import Options
from railplan.model.plan import Plan, as_of
from railplan.model.problems import InputError
from railplan.planning.replanning import Terms
from railplan.reading.inbox.month import Month
from railplan.reading.inbox.selection import Inbox, Selection
from railplan.record.case_folder import stored_tables
from railplan.record.plan_folder import read_plan
from railplan.record.run_folder import Run
from railplan.record.snapshots import fingerprint
from railplan.record.workspace import Workspace
from railplan.runs.desk_pins import with_desk_pins
from railplan.runs.intake import Intake, ingest_case, validate_case
from railplan.runs.publish import Destination, Published, refuse_grave
from railplan.runs.stages import Watcher, publish_solved, solve_case


class Log(Watcher, Protocol):
    """A watcher that also keeps remarks."""

    def log(self, message: str) -> None: ...


@dataclass(frozen=True)
class Routine:
    """What both kinds of run are given."""

    inbox: Inbox
    destination: Destination
    options: Options

    @property
    def workspace(self) -> Workspace:
        return Workspace(self.destination.workspace)


@dataclass(frozen=True)
class Ending:
    """How a run ended well. `run_id` is the run that stands for it in the workspace, whether or not it is new."""

    name: Literal["Completed", "Unchanged", "Skipped"]
    message: str
    run_id: str | None = None
    published: Published | None = None


def plan_month(routine: Routine, month: Month, today: date, watcher: Log) -> Ending:
    case = _newest_case(partial(routine.inbox.for_plan, month, today), routine, watcher)
    if same := routine.workspace.find_same(case, routine.options, "plan"):
        return _unchanged(same, case, watcher)
    with _override_told("month", str(month)):
        _refuse_absurd(case, routine, watcher)
        plan = solve_case(case, routine.options, watcher)
        published = publish_solved(plan, case, routine.options, routine.destination, watcher)
    message = say("schedule.planned", month=str(month), run=published.run_id)
    return Ending("Completed", message, published.run_id, published)


def replan_day(routine: Routine, terms: Terms, watcher: Log) -> Ending:
    day, options = terms.as_of, routine.options
    if (in_force := routine.workspace.latest(day)) is None:
        return Ending("Skipped", say("schedule.no_plan", day=day))
    old = read_plan(in_force.folder)
    if (mended := as_of(old.summary)) and mended > day:
        return Ending("Skipped", say("schedule.mended_later", run=in_force.run_id), in_force.run_id)
    case = _newest_case(partial(routine.inbox.for_replan, day), routine, watcher, old, day)
    label = f"as of {day}, input {_digest(case, terms, options.method, options.gap, options.time_limit)}"
    if in_force.label == label:
        return _unchanged(in_force, case, watcher)
    with _override_told("as_of", day.isoformat()):
        _refuse_absurd(case, routine, watcher)
        plan = solve_case(case, options, watcher, old, terms)
        published = publish_solved(plan, case, options, routine.destination, watcher, label)
    return Ending("Completed", say("schedule.replanned", day=day, run=published.run_id), published.run_id, published)


def _newest_case(
    select: Callable[[], Selection], routine: Routine, watcher: Log, old: Plan | None = None, day: date | None = None
) -> Case:
    workspace = routine.destination.workspace

    def ingest() -> Intake:
        selection = select()
        watcher.log(say("schedule.reading", files=[path.name for path in selection.files.values()]))
        return ingest_case(selection, workspace, old)

    intake = watcher.stage("ingest", ingest)
    return watcher.stage("validate", lambda: with_desk_pins(validate_case(intake, day), workspace))


def _refuse_absurd(case: Case, routine: Routine, watcher: Watcher) -> None:
    """Before the solve. The other warnings are told too, as they often say how the input came to be so."""
    if routine.destination.strict and any(warning.grave for warning in case.warnings):
        watcher.warn([warning for warning in case.warnings if not warning.grave])
        refuse_grave(case.warnings)


@contextmanager
def _override_told(parameter: str, value: str) -> Iterator[None]:
    """A run started by hand on a later day needs to be told which month or day was meant."""
    try:
        yield
    except InputError as error:
        if any(problem.grave for problem in error.problems):
            error.add_note(say("schedule.override", parameter=parameter, value=value))
        raise


def _unchanged(run: Run, case: Case, watcher: Watcher) -> Ending:
    """The warnings are told all the same: a file that nothing took may be why the input looks unchanged."""
    watcher.warn(case.warnings)
    return Ending("Unchanged", say("schedule.unchanged", run=run.run_id), run.run_id)


def _digest(case: Case, *choices: object) -> str:
    """A replan stores what is left of its case, not what it was given, so its label remembers that."""
    tables = {name: fingerprint(frame) for name, frame in stored_tables(case).items()}
    tables |= {} if case.locations is None else {"locations": fingerprint(case.locations)}
    return hashlib.sha256(repr((case.settings, tables, choices)).encode()).hexdigest()[:12]

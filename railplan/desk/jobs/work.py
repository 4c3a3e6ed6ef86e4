"""What each kind of job does. Every plan is stored as a draft: only a person puts one in force."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from railplan.analysis.scenarios.variant import vary
from railplan.analysis.volume_quotes import quote_volume
from railplan.desk.forms import VolumeForm
from railplan.desk.quotes import enquiry_of
from railplan.desk.what_if import scenario_of
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.options import Options
from railplan.model.plan import Plan, as_of, first_day, last_day
from railplan.model.problems import InputError, Problem
from railplan.planning.replan.remainder import whole_case
from railplan.planning.replanning import Terms
from railplan.record.desk.cases import uploaded_cases
from railplan.record.desk.jobs import Job, Kind
from railplan.record.plan_folder import read_plan
from railplan.record.workspace import Workspace
from railplan.runs.desk_pins import with_desk_pins
from railplan.runs.intake import Intake, ingest_case, is_one_table, report_day, validate_case
from railplan.runs.publish import Destination, Published, publish_plan
from railplan.runs.stages import Watcher, solve_case


def plan_uploaded(job: Job, watcher: Watcher) -> Published:
    old, day = _base(job) if "base" in job.terms else None, _day(job)
    intake = watcher.stage("ingest", partial(ingest_case, job.input, job.workspace, old, confined=True))
    case = watcher.stage("validate", partial(validate_case, intake, day))
    return _draft(job, watcher, case, Options(gap=job.terms["gap"], time_limit=job.terms["time_limit"]), old, day)


def replan_morning(job: Job, watcher: Watcher) -> Published:
    """With no export, the wagons are where the plan in force found them, so the replan starts on that plan's day."""
    old = _base(job)
    if (export := next(job.input.iterdir(), None)) is None:
        return _draft(job, watcher, whole_case(old), _options_of(old), old, first_day(old))
    if not is_one_table(export):
        raise InputError([Problem(say("desk_faults.not_an_export"), export.name)])
    mappings = _mappings(job.workspace, old.case.settings.start)
    intake = watcher.stage("ingest", partial(ingest_case, export, job.workspace, old, mappings))
    day = _day(job) or max(report_day(intake) or _today_in(old, intake), first_day(old))
    case = watcher.stage("validate", partial(validate_case, intake, day))
    return _draft(job, watcher, case, _options_of(old), old, day)


def try_what_if(job: Job, watcher: Watcher) -> Published:
    """The pins stay those of the plan that is varied, or the comparison would show their cost as well."""
    base = _base(job)
    case = whole_case(base)
    varied = watcher.stage("validate", lambda: vary(case, scenario_of(job.terms["what_if"], case)))
    day = as_of(base.summary)
    return _solved(job, watcher, varied, _options_of(base), base if day else None, day)


def price_volume(job: Job, watcher: Watcher) -> list[dict[str, Any]]:
    plan, asked = _base(job), VolumeForm(**job.terms["enquiry"])
    pricing = partial(quote_volume, plan, enquiry_of(plan, asked), asked.wagons, on_progress=watcher.update)
    return [asdict(answer) for answer in watcher.stage("solve", pricing)]


WORK: dict[Kind, Callable[[Job, Watcher], Any]] = {
    "plan": plan_uploaded,
    "replan": plan_uploaded,
    "morning": replan_morning,
    "what_if": try_what_if,
    "quote": price_volume,
}


def _draft(job: Job, watcher: Watcher, case: Case, options: Options, old: Plan | None, day: date | None) -> Published:
    return _solved(job, watcher, with_desk_pins(case, job.workspace), options, old, day)


def _solved(job: Job, watcher: Watcher, case: Case, options: Options, old: Plan | None, day: date | None) -> Published:
    plan = solve_case(case, options, watcher, old, Terms(day) if day else None)
    destination = Destination(job.workspace, lang=job.terms["lang"], draft=True, who=job.who)
    return watcher.stage("publish", partial(publish_plan, plan, options, destination, job.label))


def _base(job: Job) -> Plan:
    return read_plan(Workspace(job.workspace).run(job.terms["base"]).folder)


def _day(job: Job) -> date | None:
    return date.fromisoformat(job.terms["as_of"]) if job.terms["as_of"] else None


def _today_in(plan: Plan, intake: Intake) -> date:
    """For a fleet that does not say when it was seen."""
    if not first_day(plan) <= date.today() <= last_day(plan):
        validate_case(intake)  # a file that is no export at all is told that first
        raise InputError(say("desk_faults.which_day"))
    return date.today()


def _options_of(plan: Plan) -> Options:
    return Options(gap=plan.summary.gap_asked)


def _mappings(workspace: Path, month: date) -> dict[str, Any]:
    """What the planner has picked for the month's files holds for its exports too, even before the next plan."""
    settings = next(
        (found for case in uploaded_cases(workspace) if (found := case.settings()).get("start") == month), {}
    )
    return {part: settings[part] for part in ("columns", "aliases", "ignore") if part in settings}

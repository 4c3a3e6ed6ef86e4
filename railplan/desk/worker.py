"""A worker process: waits for its turn, runs one job's request, and keeps the job's state up to date."""

import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from railplan.analysis.volume_quotes import quote_volume
from railplan.desk.forms import VolumeForm
from railplan.desk.newest_export import case_of
from railplan.desk.quotes import enquiry_of
from railplan.desk.what_if import WhatIf
from railplan.model.locations import day_spoken_for, reported_at
from railplan.model.messages import say
from railplan.model.observer import Cancelled, Interval, Observer, Progress, Silent
from railplan.model.options import Options
from railplan.model.problems import InputError, Problem
from railplan.reading.case import review
from railplan.record.desk.jobs import QUESTIONS, Job, Jobs, failure
from railplan.record.plan_folder import read_contents, read_plan
from railplan.record.run_folder import Run
from railplan.record.workspace import Workspace
from railplan.runs.intake import is_one_table, take_export
from railplan.runs.interruption import Interruptible, problems_of
from railplan.runs.parallel import OnDone, Piece
from railplan.runs.publish import Destination
from railplan.runs.request import RunRequest
from railplan.runs.run import run
from railplan.runs.size import find_size
from railplan.runs.size_study import SizeTerms, study_of_plan
from railplan.runs.standing import Standing

Result = TypeVar("Result")

# Calls the work with an observer that includes the one given, perhaps as a flow.
Track = Callable[[Callable[[Observer], Any], Observer], Any]

_POLL_SECONDS = 0.2
_SECONDS_BETWEEN_REPORTS = 0.5


def do_job(job: Job, track: Track = lambda work, observer: work(observer)) -> None:
    try:
        _wait_for_turn(job)
        job.report(status="running")
        if job.kind in QUESTIONS:
            answer = _price_volume if job.kind == "quote" else _find_size
            ending = {"status": "done", "answer": track(partial(answer, job), JobObserver(job))}
        else:
            ending = {"status": "done", "run_id": track(partial(run, request_of(job)), JobObserver(job)).run_id}
    except (Cancelled, KeyboardInterrupt):
        ending = {"status": "cancelled"}
    except (InputError, OSError, MemoryError) as error:
        ending = failure(problems_of(error))
    except Exception as error:  # its own words may quote a rate, so they go only to the log
        traceback.print_exc()
        ending = failure([Problem(say("desk_faults.worker_failed", cause=type(error).__name__, job=job.job_id))])
    job.report(**ending)


def request_of(job: Job) -> RunRequest:
    """Every plan is stored as a draft: only a person puts one in force. A replan takes the plan in force by then."""
    terms, workspace = job.terms, Workspace(job.workspace)
    base = workspace.run(terms["base"]) if "base" in terms else None
    if base and job.kind != "what_if":
        base = workspace.latest(base.first_day) or base
    request = RunRequest(
        destination=Destination(job.workspace, lang=terms["lang"], draft=True, who=job.who, job=job.job_id),
        previous=base.folder if base else None,
        as_of=date.fromisoformat(terms["as_of"]) if terms.get("as_of") else None,
        label=job.label,
        confined=True,
    )
    if base is None or job.kind == "replan":
        return replace(request, case=case_of(job), options=Options(gap=terms["gap"], time_limit=terms["time_limit"]))
    request = replace(request, options=Options(gap=read_contents(base.folder).summary.gap_asked))
    if job.kind == "what_if":
        return replace(request, scenario=WhatIf(**terms["what_if"]).scenario())
    if (export := next(job.input.iterdir(), None)) and not is_one_table(export):
        raise InputError([Problem(say("desk_faults.not_an_export"), export.name)])
    if export and request.as_of is None:
        base = _in_force_for(export, workspace, base)
    return replace(request, case=export, previous=base.folder)


def _in_force_for(export: Path, workspace: Workspace, likely: Run) -> Run:
    """The run in force on the day that an export speaks for. It is read for that only if two months are open."""
    timeline = workspace.timeline()
    months = [turn.run for turn in timeline.months().values() if turn.last >= timeline.clock.date()]
    if len(months) < 2:
        return likely
    for one in sorted(months, key=lambda one: one.run_id != likely.run_id):
        intake = take_export(export, Standing(timeline, one.settings.start, one), read_plan(one.folder), None)
        if (case := review(intake.snapshot).case) and (seen := reported_at(case.locations)):
            return workspace.latest(day_spoken_for(seen), timeline) or workspace.latest(seen.date(), timeline) or likely
    return likely


class JobObserver(Observer):
    """Writes down the progress. Warnings are stored with the plan, and shown on its page."""

    def __init__(self, job: Job) -> None:
        self._job, self._reporting = job, Interval(_SECONDS_BETWEEN_REPORTS)

    def stage(self, name: str, work: Callable[[], Result], /) -> Result:
        self._job.report(stage=name)
        return work()

    def show(self, progress: Progress) -> None:
        if self._reporting.has_passed():
            self._job.report(stage=progress.stage, seconds=progress.seconds, profit=progress.profit, gap=progress.gap)

    def is_cancelled(self) -> bool:
        return self._job.is_cancelled()

    def has_enough(self) -> bool:
        return self._job.finishes_early()


def _price_volume(job: Job, observer: Observer) -> list[dict[str, Any]]:
    plan, asked = read_plan(Workspace(job.workspace).run(job.terms["base"]).folder), VolumeForm(**job.terms["enquiry"])
    since = date.fromisoformat(job.terms.get("since", str(date.min)))
    answer = quote_volume(plan, enquiry_of(plan, asked, since), asked.wagons, observer=Interruptible(observer))
    return [asdict(replace(answer, date=None))]


def _find_size(job: Job, observer: Observer) -> dict[str, Any]:
    terms, outer = job.terms, Interruptible(observer)
    plan = read_plan(Workspace(job.workspace).run(terms["base"]).folder)

    def in_turn(pieces: Mapping[str, Piece], on_done: OnDone, /) -> None:
        for label, piece in pieces.items():
            on_done(label, outer.stage("solve", partial(piece, None, Silent(outer))))
            job.report(plans=job.state().plans + 1)

    study = study_of_plan(plan, SizeTerms(terms["months"], dict(terms["rents"]), terms["step"]))
    return asdict(find_size(study, Options(gap=plan.summary.gap_asked), in_turn))


def _wait_for_turn(job: Job) -> None:
    """One solve takes every core and much memory, so they go in order. Each kind of question has its own queue."""
    for other in Jobs(job.workspace).newest_first():
        if other.job_id < job.job_id and (other.kind == job.kind or not {other.kind, job.kind} & {*QUESTIONS}):
            while not other.state().is_over and other.has_worker():
                if job.is_cancelled():
                    raise Cancelled
                time.sleep(_POLL_SECONDS)

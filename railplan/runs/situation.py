"""What a request has to plan: the record at a moment, with what the request proposes added to it.

A first plan, a morning, a noon, a pin and a next month all come this way. They differ only in the moment, and in what
the record holds.
"""

import hashlib
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

import polars as pl

from railplan.analysis.learn.archive import ARCHIVE, with_archives
from railplan.analysis.learn.experience import with_learnt_times
from railplan.model.case import Case
from railplan.model.observer import Observer
from railplan.model.plan import Plan
from railplan.model.tables.outputs import PAST
from railplan.planning.replan.meanwhile import as_it_stands, with_wagons_moved
from railplan.planning.terms import Terms
from railplan.record.books import Books, books_of
from railplan.record.entries import EVIDENCE, POSITIONS, now, system_user
from railplan.record.issued import IS_OPEN
from railplan.record.plan_folder import read_plan
from railplan.record.run_folder import Run
from railplan.record.snapshots import fingerprint
from railplan.record.timeline import Choice, Timeline
from railplan.record.workspace import Grounds, Workspace
from railplan.runs.doubts import with_doubts
from railplan.runs.evidence import adopt
from railplan.runs.intake import Intake, is_one_table, take_export, take_files, take_inbox
from railplan.runs.proposal import Base, Proposal, from_base, from_files, from_scenario, run_of_month
from railplan.runs.request import FromInbox, RunRequest
from railplan.runs.standing import Standing

_DATE, _IS_PLANNED, _IS_STANDING = pl.col("date"), pl.col("basis") == "planned", pl.col("kind") == "standing"
_NEW = "new"  # in place of the id of the run that is being made


@dataclass(frozen=True, eq=False)
class Situation:
    """The input of `plan`, and what its run will stand on. `past` is the month's ledger so far, as PAST.

    `in_force` is the month's run in force. `has_news` is whether anything but the wagons' places has changed.
    """

    case: Case
    previous: Plan | None
    terms: Terms
    past: pl.DataFrame
    grounds: Grounds
    in_force: Run | None
    has_news: bool


def situation_for(request: RunRequest, observer: Observer) -> Situation:
    """The stages ingest and validate. Raises `InputError` with every error."""
    workspace, who, base = Workspace(request.destination.workspace), request.destination.who or system_user(), None
    if request.previous:
        plan = read_plan(request.previous)
        base = Base(workspace.run_of(request.previous) or adopt(plan, workspace, who), plan)
        base = _past_a_bad_morning(base, workspace) if request.case else base
    intake = (
        observer.stage("ingest", lambda: _ingest(request, base, workspace, who, observer)) if request.case else None
    )

    def validate() -> Situation:
        if intake:
            proposal = from_files(intake, base, request.as_of, workspace)
        elif base is None:
            raise ValueError("a request needs a case or a previous plan")
        elif request.scenario is None:
            proposal = from_base(base, request.as_of, workspace.timeline())
        else:
            proposal = from_scenario(base, request.scenario, who, workspace.timeline())
        return _in_the_record(proposal, request, workspace)

    return observer.stage("validate", validate)


def _past_a_bad_morning(base: Base, workspace: Workspace) -> Base:
    """A script replans whatever it made last. If its fleet or haste made that a draft, the plan in force is meant."""
    run, reasons = base.run, set(base.plan.summary.draft or ())
    present = workspace.latest(run.first_day) if reasons and reasons <= {"grave", "time_limit", "stopped"} else None
    if present is None or present.run_id != run.base:
        return base
    if any(entry not in present.entries for entry in run.entries if entry.kind not in POSITIONS):
        return base
    return Base(present, read_plan(present.folder), in_place_of=run.run_id)


def _ingest(
    request: RunRequest, base: Base | None, workspace: Workspace, who: str | None, observer: Observer
) -> Intake:
    source, timeline = request.case, workspace.timeline()
    assert source is not None
    if isinstance(source, FromInbox):
        month = base.run.settings.start if base else source.month or source.today
        standing = Standing(timeline, month, base.run if base else run_of_month(workspace, timeline, month))
        return take_inbox(source, standing, base.plan if base else None, who, observer)
    if base and is_one_table(source):
        return take_export(source, Standing(timeline, base.run.settings.start, base.run), base.plan, who)
    return take_files(source, timeline, base.run if base else None, who, request.confined)


def _in_the_record(proposal: Proposal, request: RunRequest, workspace: Workspace) -> Situation:
    """The books are worked out as if the new run were in force already, with no orders yet."""
    case, base, before = proposal.case, proposal.base, workspace.timeline()
    in_force = workspace.latest(proposal.day, before)
    run = replace(_as_run(proposal, before), follows_base=_follows_base(proposal, before, in_force))
    tables = case.tables() | ({} if case.locations is None else {"wagon_states": case.locations})
    after = before.with_choice(*workspace.as_followed(Choice(run, now(), tables)))
    books, start = books_of(after), case.settings.start
    grounds = Grounds(
        base=run.base,
        follows_base=run.follows_base,
        seen=run.seen,
        entries=run.entries,
        asked=_asked(proposal, request, after),
        tables=proposal.standing.terms.rows,
        in_force=in_force.run_id if in_force else "",
        books=books,
    )
    if proposal.moved_to is None:
        trips, damaged = with_archives(books["trips"], after)
        case = with_learnt_times(replace(case, warnings=(*case.warnings, *damaged)), trips, books["tail"])

    today = max(proposal.day, min(case.seen or start, run.last_date))
    is_done, is_ahead = ~_IS_PLANNED & ~_IS_STANDING & (today >= _DATE), (today > _DATE) & (pl.col("run_id") != _NEW)
    ledger = books["ledger"].filter(is_done | is_ahead)
    earliest = min([start - timedelta(case.settings.days), *case.quotas["first_date"]])
    runs, past = ledger.filter(~_IS_STANDING, earliest <= _DATE), _summed(ledger.filter(month=start))
    case = with_wagons_moved(_less_used_elsewhere(case, after), _not_in_the_fleet(runs, proposal), today)
    case = with_doubts(case, proposal, run, before, after, runs)

    is_replan = base is not None and (request.scenario is None or base.plan.summary.replan is not None)
    day = today if is_replan or past["request_id"].count() else start
    issued = books["given"].filter(IS_OPEN, ended_by=_NEW)
    previous = _as_it_stands(base, day, books, issued) if base and is_replan else None
    terms = Terms(day, request.freeze_days, request.change_cost, request.firm_days, runs, issued)
    has_news = bool(proposal.standing.terms.added) or case.locations is None
    return Situation(case, previous, terms, past, grounds, in_force, has_news)


def _as_run(proposal: Proposal, timeline: Timeline) -> Run:
    """The run as the record will have it. It brings along the evidence of a base that was never in force."""
    base, evidence = proposal.base, proposal.evidence
    if base and all(choice.run.run_id != base.run.run_id for choice in timeline.choices):
        evidence = [*(entry for entry in base.run.entries if entry.kind in (*EVIDENCE, "used")), *evidence]
    return Run(
        run_id=_NEW,
        folder=timeline.workspace / "runs" / _NEW,
        published_at=datetime.now(UTC),
        kind="replan" if base else "plan",
        label=None,
        settings=proposal.case.settings,
        options={},
        inputs={},
        first_day=proposal.day,
        seen=proposal.seen,
        base=base.run.run_id if base else None,
        entries=(*proposal.standing.entries, *evidence),
    )


def _follows_base(proposal: Proposal, timeline: Timeline, in_force: Run | None) -> bool:
    """A new fleet that is given for a plan tells how that plan went, even if it never led to the one in force."""
    if proposal.base is None or proposal.moved_to:
        return False
    bases, run = {choice.run.run_id: choice.run.base for choice in timeline.choices}, proposal.base.run
    ancestor = in_force.run_id if in_force else None
    while ancestor and ancestor != run.run_id:
        ancestor = bases.get(ancestor)
    return ancestor is None


def _asked(proposal: Proposal, request: RunRequest, timeline: Timeline) -> str:
    """A digest of all that the plan depends on."""
    case, entries = proposal.case, (*proposal.standing.terms.entries, *timeline.entries(*EVIDENCE, "recall", ARCHIVE))
    holding = (request.freeze_days, request.firm_days, request.change_cost)
    tables = [fingerprint(frame) for frame in (case.fleet, case.pins, case.used)]
    flags = (proposal.day, case.settings, holding, replace(request.options, threads=None), request.scenario)
    return hashlib.sha256(repr((sorted({one.entry_id for one in entries}), flags, tables)).encode()).hexdigest()[:16]


def _not_in_the_fleet(runs: pl.DataFrame, proposal: Proposal) -> pl.DataFrame:
    """The runs that the fleet does not show yet. A new plain fleet is the user's own word on the first day."""
    if proposal.moved_to is None and proposal.case.locations is None:
        return runs.clear()
    seen = proposal.seen or datetime.combine(proposal.moved_to or date.min, datetime.min.time())
    is_running = _DATE + pl.duration(days="days") > seen  # by a list, though no export has shown it yet
    is_news = _IS_PLANNED | (pl.col("reported") > seen).fill_null(is_running)
    return _with_turns_as_runs(runs.filter(is_news, (proposal.moved_to or date.min) <= _DATE), proposal.case.fleet)


def _with_turns_as_runs(runs: pl.DataFrame, fleet: pl.DataFrame) -> pl.DataFrame:
    """A redirect follows on from wherever its wagon was bound, and does not wait for it to arrive there."""
    is_turn, wagon = pl.col("kind") == "redirect", "wagon_number"
    runs = runs.sort("date", is_turn, maintain_order=True)
    runs = runs.join(fleet.select(wagon, "station"), wagon, "left", maintain_order="left")
    bound_for = pl.coalesce(pl.col("destination").shift().over(wagon), "station")
    as_run = {"origin": bound_for, "kind": pl.lit("empty"), "basis": pl.lit("assumed")}
    return runs.with_columns(pl.when(is_turn).then(new).otherwise(name).alias(name) for name, new in as_run.items())


def _as_it_stands(base: Base, day: date, books: Books, issued: pl.DataFrame) -> Plan:
    done = books["given"].filter(pl.col("done_date").is_not_null(), day <= _DATE, run_id=base.run.run_id)
    return as_it_stands(base.plan, day, done, issued.filter(run_id=base.run.run_id))


def _less_used_elsewhere(case: Case, timeline: Timeline) -> Case:
    """A plan from another workspace brought along only the totals of its quotas."""
    for entry in timeline.entries("used"):
        if entry.month == case.settings.start:
            used = pl.col("quota_id").replace_strict(entry.details, default=0, return_dtype=pl.Int64)
            case = replace(case, quotas=case.quotas.with_columns((pl.col("wagons") - used).clip(0)))
    return case


def _summed(ledger: pl.DataFrame) -> pl.DataFrame:
    each = [name for name in PAST.schema if name not in ("wagons", "amount")]
    amount = pl.when(pl.count("amount") > 0).then(pl.sum("amount"))
    return PAST.conform(ledger.group_by(each).agg(pl.sum("wagons"), amount)).sort(each)

"""What a request has to plan: the record at a moment, with the request's own files added to it.

A first plan, a morning, a noon, a pin and a next month all come this way. They differ only in the moment, and in what
the record holds.
"""

import hashlib
from dataclasses import asdict, dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

import polars as pl

from railplan.analysis.learn.archive import ARCHIVE, with_archives
from railplan.analysis.learn.experience import with_learnt_times
from railplan.model.case import Case
from railplan.model.locations import day_spoken_for, with_missing_wagons
from railplan.model.messages import say
from railplan.model.observer import Observer
from railplan.model.plan import Plan, first_day, last_day, locations_of
from railplan.model.problems import InputError, Problem
from railplan.model.tables.outputs import PAST
from railplan.planning.replan.meanwhile import as_it_stands, unnumbered_on, with_wagons_moved
from railplan.planning.replan.remainder import refuse_mismatch
from railplan.planning.terms import Terms
from railplan.record.arrivals import series_entry
from railplan.record.books import Books, books_of
from railplan.record.desk.pin_log import PinLog
from railplan.record.entries import EVIDENCE, Entry, now, system_user
from railplan.record.loadings import unmatched_warnings
from railplan.record.plan_folder import read_plan
from railplan.record.run_folder import Run
from railplan.record.snapshots import fingerprint
from railplan.record.timeline import Choice, Timeline
from railplan.record.workspace import Grounds, Workspace
from railplan.runs.evidence import (
    Evidence,
    adopt,
    against_the_clock,
    damage_warnings,
    gap_warnings,
    last_export,
    spanning,
)
from railplan.runs.intake import (
    Intake,
    is_one_table,
    rest_of,
    reviewed,
    take_export,
    take_files,
    take_inbox,
    with_files_given,
)
from railplan.runs.request import FromInbox, RunRequest
from railplan.runs.standing import TERMS_OF_A_CASE, Standing, with_desk_pins

_DATE, _BASIS = pl.col("date"), pl.col("basis")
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
    making = _Making(request)
    intake = observer.stage("ingest", lambda: making.ingest(observer)) if request.case else None
    return observer.stage("validate", lambda: making.situation(intake))


class _Making:
    """`base` is the run that is replanned or varied, and `old` its plan."""

    def __init__(self, request: RunRequest) -> None:
        self.request, self.workspace = request, Workspace(request.destination.workspace)
        self.who = request.destination.who or system_user()
        self.old = read_plan(request.previous) if request.previous else None
        self.base = self.workspace.run_of(request.previous) if request.previous else None
        self.evidence = Evidence(self.workspace.path, Entry(kind="", who=self.who))
        self._standing: Standing | None = None
        if self.old and self.base is None:
            self.base = adopt(self.old, self.workspace, self.who)
        self.timeline = self.workspace.timeline()

    def ingest(self, observer: Observer) -> Intake:
        source = self.request.case
        assert source is not None
        if isinstance(source, FromInbox):
            month = self.old.case.settings.start if self.old else source.month
            assert month is not None
            if not (standing := self.standing(month)).entries:
                standing.inherit_reference()
            return take_inbox(source, standing, self.old, self.who, observer)
        if self.old and is_one_table(source):
            return take_export(source, self.standing(self.old.case.settings.start), self.old, self.who)
        return take_files(source, self.workspace.path, self.who, self.request.confined)

    def standing(self, month: date) -> Standing:
        self._standing = self._standing or Standing(self.timeline, month, self.base or self._of_month(month))
        return self._standing

    def situation(self, intake: Intake | None) -> Situation:
        case, day = self._from_files(intake) if intake else self._from_the_base()
        standing = self.standing(case.settings.start)
        case = standing.with_other_months(case)
        if self.request.scenario is None or self.old is None:
            case = with_desk_pins(case, self.workspace.path)
        else:  # the pins stay those of the plan that is varied, or a comparison would show their cost as well
            case = replace(case, pins=self.old.case.pins)
        in_force = self.workspace.latest(day, self.timeline)
        run = self._as_run(case, day, standing)
        case = replace(case, warnings=(*case.warnings, *against_the_clock(self.timeline, run, intake is not None)))
        tables = case.tables() | ({} if case.locations is None else {"wagon_states": case.locations})
        timeline = self._as_followed(in_force, intake).with_choice(Choice(run, now(), tables))
        grounds = Grounds(
            base=self.base.run_id if self.base else None,
            seen=run.seen,
            entries=run.entries,
            asked=self._asked(case, run, timeline),
            tables=standing.terms.rows,
            in_force=in_force.run_id if in_force else "",
            books=(books := books_of(timeline)),
        )
        if intake:  # with no new files, the case has the times that its base has learnt
            trips, damaged = with_archives(books["trips"], timeline)
            case = with_learnt_times(replace(case, warnings=(*case.warnings, *damaged)), trips, books["tail"])
        case, previous, terms, past = self._after_the_record(case, run, timeline, books, has_fleet=intake is not None)
        has_news = bool(standing.terms.added) or case.locations is None
        return Situation(case, previous, terms, past, grounds, in_force, has_news)

    def _of_month(self, month: date) -> Run | None:
        run = self.workspace.latest(month, self.timeline)
        return run if run and run.settings.start == month else None

    def _from_files(self, intake: Intake) -> tuple[Case, date]:
        """A whole case whose export is from a month that is under way replans that month."""
        case, found = reviewed(intake, self.workspace.path)
        told, start = intake.told, case.settings.start
        self.evidence.told = told
        export = series_entry(found, "export", self.workspace.path, told)
        if export and intake.selection and self.timeline.withdrawals.ever(export):
            raise InputError([Problem(say("record.export_withdrawn"), export.file)])
        present = None if self.old else self._of_month(start)
        if (
            present
            and present.settings.days == case.settings.days
            and start < (case.seen or start) <= present.last_date
        ):
            self.base, self.old = present, read_plan(present.folder)
        day = self._day(export) if self.old else start
        if self.old:
            refuse_mismatch(self.old, case, day)
        if intake.snapshot.rest is None:
            named = self.old or (
                present
                and PinLog(self.workspace.path).standing(start)["request_id"].count()
                and read_plan(present.folder)
            )
            case = with_files_given(case, found, intake, self.standing(start), named or None)
            self.timeline = self.workspace.timeline()  # the inbox may have added earlier exports

        span = (start, day) if self.old else None
        self.evidence.add(export)
        self.evidence.add_actuals(case.actuals, span)
        if waybills := series_entry(found, "waybills", self.workspace.path, told):
            self.evidence.add(spanning(waybills, span))
        if export:
            last = locations_of(self.old) if self.old else None
            case = with_missing_wagons(
                case, last_export(self.timeline, export) if last is None else last, export.file or ""
            )
        elif self.old:
            self.evidence.add_fleet(case.fleet, day, self.timeline)
        if span and (outside := case.actuals.filter(~_DATE.is_between(*span)).height):
            cause = say("replan.actuals_outside", count=outside, start=start, as_of=day)
            case = replace(case, warnings=(*case.warnings, Problem(cause, "actuals")))
        return self._with_leases(case), day

    def _day(self, export: Entry | None) -> date:
        """A replan starts no earlier than its export. A plain fleet has no time, and is taken to be today's."""
        assert self.old is not None
        first, last, asked = first_day(self.old), last_day(self.old), self.request.as_of
        if export and export.moment:
            return (
                max(asked, export.moment.date())
                if asked
                else max(min(day_spoken_for(export.moment), max(last, export.moment.date())), first)
            )
        if asked is None and not first <= date.today() <= last:
            raise InputError(say("runs.which_day"))
        return asked or date.today()

    def _with_leases(self, case: Case) -> Case:
        """A fleet that tells of no lease at all leaves those of the plan before as they were."""
        before = next((turn for turn in reversed(self.timeline.turns) if turn.month <= case.settings.start), None)
        if before is None or case.fleet["lease_end"].count():
            return case
        leases = (
            before.input("fleet")
            .select("wagon_number", "lease_end")
            .drop_nulls()
            .join(case.fleet, "wagon_number", "semi")
        )
        if leases.is_empty():
            return case
        warning = Problem(say("record.carried_leases", count=leases.height), "fleet")
        return replace(case, fleet=case.fleet.update(leases, "wagon_number"), warnings=(*case.warnings, warning))

    def _from_the_base(self) -> tuple[Case, date]:
        """With no new fleet. A what-if keeps the day of its plan, and a replan starts today if the month has come."""
        if self.old is None:
            raise ValueError("a request needs a case or a previous plan")
        old, day, standing = self.old, first_day(self.old), self.standing(self.old.case.settings.start)
        norms = replace(rest_of(standing, old), locations=locations_of(old), used=old.case.used)
        case = replace(
            norms, delays=old.case.delays, routes=norms.routes if self._has_lost_routes() else old.case.routes
        )
        if self.request.scenario is not None:
            varied = _varied(norms, self.request.scenario)  # the record takes no learnt times
            told = Entry(kind="", source="what_if", who=self.who)
            changed = [kind for kind in TERMS_OF_A_CASE if _differ(getattr(norms, kind), getattr(varied, kind))]
            standing.give(told, {kind: getattr(varied, kind) for kind in changed})
            if varied.settings != case.settings:
                standing.give_settings(told, standing.settings() | asdict(varied.settings))
            return _varied(case, self.request.scenario), day
        day = self.request.as_of or (date.today() if day <= date.today() <= last_day(old) else day)
        refuse_mismatch(old, case, day)
        return replace(case, fleet=unnumbered_on(old, day)), day

    def _has_lost_routes(self) -> bool:
        """Whether any of the routes or stations of the base have been withdrawn since it was made."""
        assert self.base is not None
        acts = (self.timeline.withdrawals.of(one) for one in self.base.entries if one.kind in ("routes", "stations"))
        return any(act and act.entered_at > self.base.published_at.replace(tzinfo=None) for act in acts)

    def _as_run(self, case: Case, day: date, standing: Standing) -> Run:
        """The run as the record will have it. It brings along the evidence of a base that was never in force."""
        base, entries = self.base, self.evidence.entries
        if base and all(choice.run.run_id != base.run_id for choice in self.timeline.choices):
            entries = [*(entry for entry in base.entries if entry.kind in (*EVIDENCE, "used")), *entries]
        return Run(
            run_id=_NEW,
            folder=self.workspace.path / "runs" / _NEW,
            published_at=datetime.now(UTC),
            kind="replan" if base else "plan",
            label=None,
            settings=case.settings,
            options={},
            inputs={},
            first_day=day,
            seen=self.evidence.seen or (base.seen if base else None),
            entries=(*standing.entries, *entries),
        )

    def _as_followed(self, in_force: Run | None, intake: Intake | None) -> Timeline:
        """A new fleet that is given for a plan tells how that plan went, even if it was not in force."""
        bases = {choice.run.run_id: choice.run.base for choice in self.timeline.choices}
        ancestor = in_force.run_id if in_force else None
        while ancestor and self.base and ancestor != self.base.run_id:
            ancestor = bases.get(ancestor)
        if self.base is None or intake is None or ancestor:
            return self.timeline
        return self.timeline.with_choice(Choice(self.base, now()))

    def _asked(self, case: Case, run: Run, timeline: Timeline) -> str:
        request, options = self.request, replace(self.request.options, threads=None)
        known = {
            entry.entry_id
            for entry in (
                *self.standing(case.settings.start).terms.entries,
                *timeline.entries(*EVIDENCE, "recall", ARCHIVE),
            )
        }
        flags = (run.first_day, case.settings, request.freeze_days, request.firm_days, request.change_cost, options)
        tables = [fingerprint(frame) for frame in (case.fleet, case.pins, case.used)]
        return hashlib.sha256(repr((sorted(known), flags, tables, request.scenario)).encode()).hexdigest()[:16]

    def _after_the_record(
        self, case: Case, run: Run, timeline: Timeline, books: Books, has_fleet: bool
    ) -> tuple[Case, Plan | None, Terms, pl.DataFrame]:
        """The case with its wagons where they will be on the first day, and what is done and issued by then."""
        start, request = case.settings.start, self.request
        is_replan = self.old is not None and (request.scenario is None or self.old.summary.replan is not None)
        today = max(run.first_day, min(case.seen or start, run.last_date))
        is_before = (today > _DATE) | ((today == _DATE) & (_BASIS != "planned"))
        ledger = books["ledger"].filter(is_before, (_BASIS != "planned") | (pl.col("run_id") != _NEW))
        past = ledger.filter(month=start).filter((pl.col("kind") != "standing") | (pl.col("run_id") != _NEW))
        earliest = min(start - timedelta(case.settings.days), *case.quotas["first_date"], date.max)
        runs = ledger.filter(pl.col("kind") != "standing", earliest <= _DATE)
        day = today if is_replan or past["request_id"].count() else start

        if run.seen is not None and (case.locations is not None or not has_fleet):
            since = run.seen.date() if has_fleet else run.first_day if self.base is None else self.base.first_day
            is_unseen = (
                (_BASIS == "planned")
                | (pl.col("reported") > run.seen)
                | (pl.col("reported").is_null() & (since <= _DATE))
            )
            case = with_wagons_moved(case, runs.filter(is_unseen, (since <= _DATE) | has_fleet), today)
        elif not has_fleet:
            case = with_wagons_moved(case, runs.filter(month=start), today)
        case = _with_warnings(case, self.timeline, timeline, runs, first_day(self.old) if self.old else start)
        case = _with_quotas_used(case, timeline)

        given = books["given"]
        issued = given.filter(
            "is_issued", pl.col("done_date").is_null(), pl.col("recalled_by").is_null(), ended_by=_NEW
        )
        previous = self.old if is_replan else None
        if previous and self.base:
            done = given.filter(pl.col("done_date").is_not_null(), day <= _DATE, run_id=self.base.run_id)
            previous = as_it_stands(previous, day, done, issued.filter(run_id=self.base.run_id))
        terms = Terms(day, request.freeze_days, request.change_cost, request.firm_days, runs, issued)
        each = [name for name in PAST.schema if name not in ("wagons", "amount")]
        past = past.group_by(each).agg(pl.sum("wagons"), pl.when(pl.count("amount") > 0).then(pl.sum("amount")))
        return case, previous, terms, PAST.conform(past).sort(each)


def _with_warnings(case: Case, before: Timeline, after: Timeline, runs: pl.DataFrame, since: date) -> Case:
    """An export from before the month is not stale where the plan in force tells what its wagons do meanwhile."""
    start, months = case.settings.start, after.months()
    unmatched = runs.filter(pl.col("request_id").is_null(), kind="loaded", month=start)
    warnings = [
        *case.warnings,
        *damage_warnings(before, start),
        *gap_warnings(after, since),
        *unmatched_warnings(unmatched),
    ]
    if case.seen and case.seen < start and (turn := before.turn_on(start - timedelta(1))) and turn.month <= case.seen:
        warnings = [warning for warning in warnings if warning.code != "absurd.stale_export"]
        warnings.append(Problem(say("record.starts_from_orders", seen=case.seen, run=turn.run.run_id), "fleet"))
    for month, turn in before.months().items():
        if month != start and (month not in months or months[month].last < turn.last):
            warnings.append(Problem(say("record.overlap", first=month, last=turn.last, run=turn.run.run_id)))
    return replace(case, warnings=tuple(warnings))


def _with_quotas_used(case: Case, timeline: Timeline) -> Case:
    """A plan from elsewhere brought along only its totals."""
    for entry in timeline.entries("used"):
        if entry.month == case.settings.start:
            used = pl.col("quota_id").replace_strict(entry.details, default=0, return_dtype=pl.Int64)
            case = replace(case, quotas=case.quotas.with_columns((pl.col("wagons") - used).clip(0)))
    return case


def _differ(one: pl.DataFrame | None, other: pl.DataFrame | None) -> bool:
    return one is not other and (one is None or other is None or not one.equals(other))


def _varied(case: Case, scenario: dict[str, Any]) -> Case:
    from railplan.analysis.scenarios.reading import scenarios_from  # pydantic is slow to load
    from railplan.analysis.scenarios.variant import vary

    return vary(case, scenarios_from([scenario], case)[-1])

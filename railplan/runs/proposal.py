"""What a request proposes to the record: a month's case as it would stand, a day, and the evidence with it."""

from dataclasses import asdict, dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.lanes import without_lane_volumes
from railplan.model.locations import day_spoken_for, with_missing_wagons
from railplan.model.messages import say
from railplan.model.plan import Plan, first_day, last_day, locations_of
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import conform
from railplan.planning.replan.meanwhile import unnumbered_on
from railplan.planning.replan.remainder import refuse_mismatch
from railplan.reading.case import Review
from railplan.reading.clean.matching import matched
from railplan.record.arrivals import series_entry
from railplan.record.desk.pin_log import PinLog
from railplan.record.entries import Entry
from railplan.record.plan_folder import read_plan
from railplan.record.run_folder import Run
from railplan.record.timeline import Timeline
from railplan.record.workspace import Workspace
from railplan.runs.evidence import Evidence, last_export, spanning
from railplan.runs.intake import Intake, rest_of, reviewed, with_files_given
from railplan.runs.leases import with_leases_of, with_moved_leases_told
from railplan.runs.network import with_network
from railplan.runs.standing import TERMS_OF_A_CASE, Standing, with_desk_pins


@dataclass(frozen=True, eq=False)
class Base:
    """The run that is replanned or varied, perhaps `in_place_of` a draft that was named."""

    run: Run
    plan: Plan
    in_place_of: str | None = None


@dataclass(frozen=True, eq=False)
class Proposal:
    """The wagons were `seen` at that time. A fleet that comes from a plan has been `moved_to` that plan's first day."""

    case: Case
    day: date
    base: Base | None
    standing: Standing
    evidence: list[Entry]
    seen: datetime | None
    moved_to: date | None = None


def from_files(intake: Intake, base: Base | None, as_of: date | None, workspace: Workspace) -> Proposal:
    """A whole case whose export is from a month that is under way replans that month."""
    case, found = reviewed(intake, workspace.path)
    read = case
    start, timeline = case.settings.start, workspace.timeline()
    export = series_entry(found, "export", workspace.path, intake.told)
    if export and intake.selection and timeline.withdrawals.ever(export):
        raise InputError([Problem(say("record.export_withdrawn"), export.file)])
    present = base.run if base else run_of_month(workspace, timeline, start)
    is_under_way = present and present.settings.days == case.settings.days and start < (case.seen or start)
    if base is None and present and is_under_way and (case.seen or start) <= present.last_date:
        base = Base(present, read_plan(present.folder))
    day = _first_day(base.plan, as_of, export, timeline) if base else start
    if base:
        refuse_mismatch(base.plan, case, day)

    standing = intake.standing or Standing(timeline, start, present)
    if intake.snapshot.rest is None:
        has_named = present and PinLog(workspace.path).standing(start)["request_id"].count()
        named_in = base.plan if base else read_plan(present.folder) if present and has_named else None
        case = with_files_given(case, found, intake, standing, named_in)
    evidence = Evidence(workspace.path, intake.told)
    if intake.selection is None:  # the inbox's are in the record by now
        evidence.add_earlier(found.earlier, timeline)
    evidence.add(export)
    was = _fleet_before(timeline, start)
    if export:
        last = locations_of(base.plan) if base else None
        last = last_export(timeline, export) if last is None else last
        case = with_missing_wagons(case, last, base.plan.case.fleet if base else was, export.file or "")
    elif day == start > timeline.clock.date() and timeline.turn_on(start - timedelta(1)):
        evidence.add_opening(case.fleet, day)
    elif base:
        evidence.add_fleet(case.fleet, day, timeline)
    case = _with_lists(case, found, evidence, (start, day) if base else None)
    case = with_desk_pins(standing.with_other_months(with_leases_of(was, case, day)), workspace.path)
    case = matched(with_network(case, standing, read, is_fresh=True))
    return Proposal(case, day, base, standing, evidence.entries, evidence.seen)


def from_base(base: Base, as_of: date | None, timeline: Timeline) -> Proposal:
    """A replan with no new fleet. It starts today if the month has come.

    A month that is planned ahead takes its wagons from the plan in force before it, which has the latest news of them.
    """
    standing, start = Standing(timeline, base.run.settings.start, base.run), base.run.settings.start
    day = as_of or _today_in(base.plan) or base.run.first_day
    refuse_mismatch(base.plan, base.plan.case, day)
    case, source = _with_times_of(rest_of(standing, base.plan), base, timeline), base
    before = timeline.turn_on(start - timedelta(1))
    if (
        before
        and before.run.seen
        and base.run.seen
        and base.run.seen <= before.run.seen < datetime.combine(start, datetime.min.time())
    ):
        source = Base(before.run, read_plan(before.run.folder))
    fleet = unnumbered_on(source.plan, day)
    fleet = fleet if standing.builds_network else fleet.join(case.stations, "station", "semi")
    case = replace(case, fleet=fleet, locations=locations_of(source.plan))
    case = with_moved_leases_told(source.plan.case.fleet, case)
    case = with_desk_pins(standing.with_other_months(case), timeline.workspace)
    case = matched(with_network(case, standing, base.plan.case))
    return Proposal(case, day, base, standing, [], source.run.seen, source.run.first_day)


def from_scenario(base: Base, scenario: dict[str, Any], who: str | None, timeline: Timeline) -> Proposal:
    """The day and the pins stay those of the plan that is varied, or a comparison would show their cost as well."""
    standing, told = Standing(timeline, base.run.settings.start, base.run), Entry(kind="", source="what_if", who=who)
    norms = matched(rest_of(standing, base.plan))
    was, varied = map(without_lane_volumes, (norms, _varied(norms, scenario)))  # the record takes no learnt times
    standing.give(told, {kind: getattr(varied, kind) for kind in TERMS_OF_A_CASE if _differs(kind, was, varied)})
    if varied.settings != norms.settings:
        standing.give_settings(told, standing.settings() | asdict(varied.settings))
    case = standing.with_other_months(_varied(_with_times_of(norms, base, timeline), scenario))
    case = matched(with_network(replace(case, pins=base.plan.case.pins), standing, base.plan.case))
    return Proposal(case, base.run.first_day, base, standing, [], base.run.seen, base.run.first_day)


def run_of_month(workspace: Workspace, timeline: Timeline, month: date) -> Run | None:
    run = workspace.latest(month, timeline)
    return run if run and run.settings.start == month else None


def _first_day(old: Plan, as_of: date | None, export: Entry | None, timeline: Timeline) -> date:
    """A replan starts no earlier than its export. A plain fleet, or an export that is no news, is taken for today."""
    if export is None or export.moment is None:
        if not (day := as_of or _today_in(old)):
            raise InputError(say("runs.which_day"))
        return day
    exported = export.moment.date()
    today = _today_in(old) if export.moment <= timeline.clock else None
    return max(exported, as_of or max(min(day_spoken_for(export.moment), last_day(old)), today or first_day(old)))


def _today_in(plan: Plan) -> date | None:
    return date.today() if first_day(plan) <= date.today() <= last_day(plan) else None


def _with_lists(case: Case, found: Review, evidence: Evidence, span: tuple[date, date] | None) -> Case:
    """Adds the case's actuals and waybills to the evidence. Those of a replan speak for the `span` of its month."""
    evidence.add_actuals(case.actuals, span)
    if waybills := series_entry(found, "waybills", evidence.workspace, evidence.told):
        evidence.add(spanning(waybills, span))
    if span and (outside := case.actuals.filter(~pl.col("date").is_between(*span)).height):
        cause = say("replan.actuals_outside", count=outside, start=span[0], as_of=span[1])
        return replace(case, warnings=(*case.warnings, Problem(cause, "actuals")))
    return case


def _fleet_before(timeline: Timeline, month: date) -> pl.DataFrame:
    before = next((turn for turn in reversed(timeline.turns) if turn.month <= month), None)
    return conform("fleet", before.input("fleet")) if before else conform("fleet")


def _with_times_of(case: Case, base: Base, timeline: Timeline) -> Case:
    """Those that the base went by, with its places at unloading. Its routes may have been withdrawn since."""
    old, made = base.plan.case, base.run.published_at.replace(tzinfo=None)
    acts = (timeline.withdrawals.of(entry) for entry in base.run.entries if entry.kind in ("routes", "stations"))
    routes = case.routes if any(act and act.entered_at > made for act in acts) else old.routes
    return replace(case, routes=routes, delays=old.delays, used=old.used)


def _differs(kind: str, case: Case, other: Case) -> bool:
    was, now = getattr(case, kind), getattr(other, kind)
    return was is not now and (was is None or now is None or not was.equals(now))


def _varied(case: Case, scenario: dict[str, Any]) -> Case:
    from railplan.analysis.scenarios.reading import scenarios_from  # pydantic is slow to load
    from railplan.analysis.scenarios.variant import vary

    return vary(case, scenarios_from([scenario], case)[-1])

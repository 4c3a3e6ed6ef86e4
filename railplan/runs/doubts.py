"""What is to be said of a new run against the record: stale wagons, gaps, damage, and the months that it cuts short."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from railplan.model.case import Case
from railplan.model.locations import day_spoken_for, reported_at
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.record.entries import EVIDENCE, entry_files, read_entries
from railplan.record.loadings import unmatched_warnings
from railplan.record.run_folder import Run, ensure_ends_as_parquet, problems_in
from railplan.record.timeline import Timeline
from railplan.runs.evidence import gap_warnings
from railplan.runs.proposal import Proposal

_FRESH_DAYS = 2  # an export of Friday evening still serves on Sunday


def with_doubts(
    case: Case, proposal: Proposal, run: Run, before: Timeline, after: Timeline, runs: pl.DataFrame
) -> Case:
    """The timelines are those without the `run` and with it. `runs` are the LEDGER rows that it starts from."""
    start, base = case.settings.start, proposal.base
    warnings = list(case.warnings)
    if age := _age(case, run, before, is_replan=base is not None):  # the reader knows only the month's start
        warnings = [*(warning for warning in warnings if warning.code != "absurd.stale_export"), age]
    if base and base.in_place_of:
        warnings.append(Problem(say("record.draft_passed_over", draft=base.in_place_of, run=base.run.run_id)))
    warnings += _against_the_clock(before, run, is_new=proposal.moved_to is None)
    warnings += _damage(before, start)
    warnings += gap_warnings(after, base.run.first_day if base else start)
    warnings += unmatched_warnings(runs.filter(pl.col("request_id").is_null(), kind="loaded", month=start))
    warnings += _months_cut_short(before, after, start)
    return replace(case, warnings=tuple(warnings))


def _age(case: Case, run: Run, timeline: Timeline, is_replan: bool) -> Problem | None:
    """An export from before the month is not stale where the plan in force tells what its wagons do meanwhile."""
    if (reported := reported_at(case.locations)) is None or day_spoken_for(reported) >= run.first_day:
        return None
    seen, day = reported.date(), run.first_day
    turn = timeline.turn_on(day - timedelta(1))
    is_ahead = turn is not None and turn.month <= seen and day == case.settings.start
    if is_replan and not is_ahead and (day - seen).days > _FRESH_DAYS:
        return Problem(say("replan.stale_export", seen=seen, days=(day - seen).days, as_of=day), "fleet", grave=True)
    if turn and (is_ahead or is_replan):
        return Problem(say("record.starts_from_orders", seen=seen, day=day, run=turn.run.run_id), "fleet")
    return None


def _against_the_clock(timeline: Timeline, run: Run, is_new: bool) -> Iterator[Problem]:
    """Grave warnings for a run that would plan from a time that has gone by. `is_new` is whether its fleet is."""
    last = timeline.latest_positions
    if not timeline.would_govern(run):
        yield Problem(say("record.days_gone_by", last=run.last_date), grave=True)
    elif last and is_new and timeline.clock.date() <= run.last_date:
        known = {"known": timeline.clock, "entry": last.entry_id}
        if run.seen and run.seen < timeline.clock:
            yield Problem(say("record.older_export", seen=run.seen, **known), "fleet", grave=True)
        elif run.seen is None and timeline.clock.date() > run.first_day and timeline.turn_on(run.first_day):
            yield Problem(say("record.month_under_way", **known), "fleet", grave=True)


def _damage(timeline: Timeline, since: date) -> Iterator[Problem]:
    recent = (entry for entry in timeline.entries(*EVIDENCE) if entry.last_date and entry.last_date >= since)
    kept = sorted({timeline.workspace / str(entry.kept_as) for entry in recent})
    faults = [*problems_in(ensure_ends_as_parquet, kept), *problems_in(read_entries, entry_files(timeline.workspace))]
    yield from (Problem(say("arrivals.passed_over"), fault.file) for fault in faults)


def _months_cut_short(before: Timeline, after: Timeline, own: date) -> Iterator[Problem]:
    left = after.months()
    for month, turn in before.months().items():
        if month != own and (month not in left or left[month].last < turn.last):
            yield Problem(say("record.overlap", first=month, last=turn.last, run=turn.run.run_id))

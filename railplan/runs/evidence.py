"""The evidence that comes with a run, or with a plan from another workspace."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from pathlib import Path

import polars as pl

from railplan.model.locations import sightings_of
from railplan.model.messages import say
from railplan.model.options import Options
from railplan.model.plan import Plan, first_day, loaded_before, locations_of, quotas_used_before
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import conform
from railplan.model.tables.trip_tables import SIGHTINGS
from railplan.reading.formats.files import label
from railplan.record.arrivals import keep_file, keep_series
from railplan.record.done import LONGEST_GAP
from railplan.record.entries import OPENING, POSITIONS, Entry, dated
from railplan.record.files import as_parquet, write_files
from railplan.record.run_folder import Run
from railplan.record.snapshots import fingerprint, snapshot_name
from railplan.record.timeline import Timeline
from railplan.record.workspace import Grounds, Workspace


class Evidence:
    """Entries that are `told` by one source. Their rows are kept at once, and count when the entries do."""

    def __init__(self, workspace: Path, told: Entry) -> None:
        self.workspace, self.told = workspace, told
        self.entries: list[Entry] = []

    @property
    def seen(self) -> datetime | None:
        """When the wagons were where the latest of them says."""
        return next((entry.moment for entry in reversed(self.entries) if entry.kind in POSITIONS), None)

    def add(self, entry: Entry | None) -> None:
        self.entries += [entry] if entry else []

    def add_earlier(self, exports: Mapping[Path, pl.DataFrame], timeline: Timeline) -> None:
        """The sightings of a case's earlier exports. One that the record has had, if only to lose it, is no news."""
        known = {entry.moment for entry in timeline.every_entry if entry.kind == "export"}
        by_time = {rows["reported"][0]: path for path, rows in exports.items()}
        for path in (by_time[moment] for moment in sorted(by_time.keys() - known)):
            keep_file(self.workspace, "fleet", path, label(path), None)
            self.add(keep_series("export", exports[path], self.workspace, replace(self.told, file=label(path))))

    def add_fleet(self, fleet: pl.DataFrame, day: date, timeline: Timeline) -> None:
        """A plain fleet is as of the start of its day, or just after what the record has of that day."""
        entry, last = self._kept("fleet", fleet), timeline.latest_positions
        moment = datetime.combine(day, time())
        if last and last.moment and last.moment.date() == day:
            moment = last.moment + timedelta(seconds=last.kept_as != entry.kept_as)
        self.add(replace(entry, moment=moment, first_date=day, last_date=day))

    def add_opening(self, fleet: pl.DataFrame, day: date) -> None:
        moment = datetime.combine(day, time())
        self.add(replace(self._kept(OPENING, fleet, "fleet"), moment=moment, first_date=day, last_date=day))

    def add_actuals(self, actuals: pl.DataFrame, span: tuple[date, date] | None = None) -> None:
        """With a `span`, they are all the loadings of a month from its start to that day."""
        if actuals.height:
            self.add(spanning(dated(self._kept("actuals", actuals), actuals), span))

    def _kept(self, kind: str, rows: pl.DataFrame, table: str | None = None) -> Entry:
        Workspace(self.workspace).initialise()
        write_files(self.workspace, {(path := snapshot_name(table or kind, fingerprint(rows))): as_parquet(rows)})
        return replace(self.told, kind=kind, kept_as=path)


def spanning(entry: Entry, span: tuple[date, date] | None) -> Entry:
    return replace(entry, month=span[0], first_date=span[0], last_date=span[1]) if span else entry


def adopt(plan: Plan, workspace: Workspace, who: str | None) -> Run:
    """Takes in a plan from elsewhere, with what it knew. It is a draft if its month has a plan in force already."""
    evidence = Evidence(workspace.path, Entry(kind="", source="stored", who=who))
    day = first_day(plan)
    start = plan.case.settings.start
    workspace.initialise()
    if (locations := locations_of(plan)) is not None:
        evidence.add(keep_series("export", sightings_of(locations), workspace.path, evidence.told))
    elif plan.summary.replan:
        evidence.add_fleet(plan.case.fleet, day, workspace.timeline())
    if "past" in plan.more:
        evidence.add_actuals(conform("actuals", plan.more["past"].drop_nulls("request_id")), (start, day))
    else:
        loaded = [(request, start, wagons) for request, wagons in loaded_before(plan.summary).items()]
        totals = pl.DataFrame(loaded, conform("actuals").schema, orient="row")
        evidence.add_actuals(plan.case.actuals if plan.case.actuals.height and loaded else totals, (start, day))
    if used := quotas_used_before(plan.summary):
        evidence.add(replace(evidence.told, kind="used", month=start, details=used))
    draft = plan.summary.draft or (["replaced"] if workspace.latest(day) else None)
    grounds = Grounds(seen=evidence.seen, entries=evidence.entries)
    plan = replace(plan, summary=replace(plan.summary, draft=draft))
    return workspace.publish(
        plan, Options(gap=plan.summary.gap_asked), "replan" if plan.summary.replan else "plan", grounds=grounds, who=who
    )


def last_export(timeline: Timeline, entry: Entry) -> pl.DataFrame | None:
    """The wagons of the export before this one."""
    earlier = [one for one in timeline.entries("export") if one.kept_as != entry.kept_as and _at(one) <= _at(entry)]
    try:
        return SIGHTINGS.conform(max(reversed(earlier), key=_at).rows(timeline.workspace)) if earlier else None
    except InputError:
        return None


def gap_warnings(timeline: Timeline, since: date) -> Iterator[Problem]:
    days = sorted({_at(entry).date() for entry in timeline.entries("export")})
    for before, after in pairwise(days):
        if (after - before).days > LONGEST_GAP and after > since:
            yield Problem(say("trips.gap", first=before, last=after))


def _at(entry: Entry) -> datetime:
    return entry.moment or datetime.min

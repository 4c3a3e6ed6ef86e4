"""The tables that stand in a month: its own, what other months bring to it, and the desk's pins."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from railplan.model.case import Case, Settings
from railplan.model.lanes import IS_OF_LANES, with_own_volumes, without_lane_volumes
from railplan.model.locations import with_usual_pace
from railplan.model.messages import first_few, say
from railplan.model.place_lists import SEPARATOR, places_of
from railplan.model.plan import dropped_before
from railplan.model.problems import Problem
from railplan.model.spread import with_delays_filled
from railplan.model.tables.inputs import TABLES, conform
from railplan.planning.replan.remainder import whole_case
from railplan.reading.clean.volumes import with_volumes_matched
from railplan.reading.ingest import SETTINGS_FILE
from railplan.reading.routes.from_exports import NETWORK_TABLES
from railplan.reading.routes.seen_stations import with_listed
from railplan.reading.settings import StatedSettings, check_settings, entries_of
from railplan.record.arrivals import earlier_settings
from railplan.record.desk.pin_log import PinLog
from railplan.record.entries import Entry, Source
from railplan.record.plan_folder import read_plan
from railplan.record.run_folder import Run
from railplan.record.terms import ENDS, KINDS, REFERENCE, GivenTables, as_settings, marks_of, with_distinct_ids
from railplan.record.timeline import Timeline

TERMS_OF_A_CASE = tuple(kind for kind in KINDS if kind in TABLES)
_OF_A_MONTH = tuple(kind for kind in TERMS_OF_A_CASE if kind not in REFERENCE)
_LANE = ("origin", "destination")
_WHOLE_WINDOW = 0.9  # a period that has so much of a request's window gets all of its volume


class _Month(NamedTuple):
    start: date
    end: date
    requests: pl.DataFrame
    volumes: pl.DataFrame


class Standing:
    """The terms of a month, as the `run` that was last made for it left them. With no run, it starts with none."""

    def __init__(self, timeline: Timeline, month: date, run: Run | None) -> None:
        self.workspace, self.month, self.timeline, self.run = timeline.workspace, month, timeline, run
        self._others = {start: turn.run for start, turn in timeline.months().items() if start != month}
        own = [entry for entry in run.entries if entry.kind in KINDS] if run else []
        theirs = [
            entry
            for start, other in self._others.items()
            for entry in other.entries
            if entry.kind in _OF_A_MONTH and entry.month == start
        ]
        self.terms = GivenTables(
            self.workspace, sorted([*own, *theirs], key=lambda one: one.entered_at), timeline.withdrawals
        )
        for other in self._others.values():
            self._give_stored(other, _OF_A_MONTH)
        self.terms.added.clear()
        self._inherited = own
        if run:
            self._give_stored(run, KINDS)

    @property
    def entries(self) -> list[Entry]:
        """Those that the next run stands on."""
        return [*self._inherited, *self.terms.added]

    def inherit_reference(self) -> None:
        """For a month that the inbox begins: the reference data of the one before hold until replaced.

        Of their history it needs only each source's last word, and what came of them all.
        """
        if before := [run for start, run in self._others.items() if start < self.month]:
            earlier = [entry for entry in before[-1].entries if entry.kind in REFERENCE]
            merged = GivenTables(self.workspace, earlier, self.terms.withdrawals)
            latest = {(entry.kind, entry.source): entry for entry in merged.entries}
            self._inherited += sorted(latest.values(), key=lambda entry: entry.entered_at)
            self.terms.entries += self._inherited
            told, kinds = Entry(kind="", source="merged"), [kind for kind, _ in latest]
            for kind in (kind for kind in REFERENCE if kinds.count(kind) > 1):
                if kind == "settings":
                    self.give_settings(told, merged.settings(self.month))
                else:
                    self.give(told, {kind: merged.table(kind, self.month)})
            self._give_stored(before[-1], REFERENCE)

    def give(
        self, told: Entry, tables: Mapping[str, pl.DataFrame | None], files: Mapping[str, str] | None = None
    ) -> None:
        for kind, rows in tables.items():
            details = told.details if kind == "requests" else {}
            entry = replace(
                told, kind=kind, month=told.month or self.month, file=(files or {}).get(kind), details=details
            )
            self.terms.give(entry, rows)

    def give_settings(self, told: Entry, values: Mapping[str, Any]) -> None:
        self.terms.give(replace(told, kind="settings", month=self.month, details=as_settings(values)))

    def settings(self) -> dict[str, Any]:
        return self.terms.settings(self.month)

    def stated(self, settings: Settings) -> StatedSettings:
        """The month's settings, for the days that these give."""
        period = {"start": settings.start, "days": settings.days}
        return check_settings(list(entries_of(self.settings() | period)), SETTINGS_FILE)

    def file_of(self, kind: str) -> Path | None:
        """The latest table of this kind that a source still gives, as the workspace keeps it."""
        kept = [entry.kept_as for entry in self.terms.last_words(kind, self.month) if entry.kept_as]
        is_used = kind != "routes" or not self.builds_network
        return (
            self.workspace.resolve() / kept[-1] if is_used and kept and (self.workspace / kept[-1]).exists() else None
        )

    @property
    def builds_network(self) -> bool:
        """Routes that a person has given outrank any that could be built."""
        has_own = any(
            entry.kept_as and entry.source in ("planner", "inbox")
            for entry in self.terms.last_words("routes", self.month)
        )
        return not has_own and any(entry.kept_as for entry in self.terms.last_words("tariffs", self.month))

    def listed_stations(self) -> pl.DataFrame:
        return conform("stations", self.terms.table("stations", self.month))

    def routes_from(self, source: Source) -> pl.DataFrame:
        """Where the network is built. A what-if's routes hold only until new tariffs or norms are given."""
        bands = (entry for kind in ("tariffs", "norms") for entry in self.terms.of(kind, self.month))
        since = max((entry.entered_at for entry in bands if source == "what_if"), default=datetime.min)
        entries = [
            entry
            for entry in self.terms.last_words("routes", self.month)
            if entry.source == source and entry.entered_at >= since
        ]
        return self.terms.rows_of(entries[0]) if entries else conform("routes")

    def in_case(self, case: Case) -> Case:
        """The case with the month's own tables and settings in place of those that it has.

        A network that is built stays the case's own, with the stations' limits as they now stand.
        """
        unused = ("routes",) if self.builds_network else NETWORK_TABLES
        tables: dict[str, Any] = {
            kind: None if kind in unused else self.terms.table(kind, self.month) for kind in TERMS_OF_A_CASE
        }
        tables = {kind: conform(kind) if rows is None and kind != "forecast" else rows for kind, rows in tables.items()}
        if self.builds_network:
            listed = tables["stations"].join(case.stations, "station", "semi")
            tables |= {"stations": with_listed(case.stations, listed, case.stations), "routes": case.routes}
        elif tables["stations"] is not case.stations:  # one source may have dropped a station that another names
            known = pl.all_horizontal(pl.col(*_LANE).is_in(tables["stations"]["station"].implode()))
            for kind in ("routes", "requests", "forecast"):
                if tables[kind] is not None and not tables[kind].select(known.all()).item():
                    tables[kind] = tables[kind].filter(known)
            tables["services"] = tables["services"].join(tables["stations"], "station", "semi")
        return with_usual_pace(replace(case, settings=self.stated(case.settings).settings or case.settings, **tables))

    def over_files(self, read: Case) -> Case:
        """As `in_case`, for a case that was just read and given. It says what stands though the files lack it."""
        case = with_delays_filled(self.in_case(read), read.delays)
        return replace(case, warnings=(*case.warnings, *_kept_warnings(read, case)))

    def with_other_months(self, case: Case) -> Case:
        """With the bans, quotas and holds of other months that reach into the plan, and their requests ahead."""
        tables: dict[str, Any] = {kind: self._lasting(kind, case) for kind in ENDS}
        counts = {kind: tables[kind].height - getattr(case, kind).height for kind in ENDS}
        warnings = [Problem(say(f"record.carried_{kind}", count=count)) for kind, count in counts.items() if count]
        case = replace(case, warnings=(*case.warnings, *warnings), **tables)
        return _with_requests_ahead(case, list(self._later_requests()))

    def carried(self, kind: str, lifted: Sequence[str]) -> pl.DataFrame:
        """The rows of earlier months that still hold. A month that names or has `lifted` one has the last word."""
        start, rows = self.month, conform(kind)
        lasts = (
            (pl.col("until") > start) & pl.col("request_id").is_null()
            if kind == "pins"
            else pl.col("last_date") >= start
        )
        for month in sorted(month for month in self._others if month < start):
            rows = self.terms.without_named(kind, month, rows) if rows.height else rows
            if any(entry.last_date and entry.last_date >= start for entry in self.terms.of(kind, month)):
                rows = pl.concat([rows, conform(kind, self.terms.table(kind, month)).filter(lasts)])
        return (
            self.terms.without_named(kind, start, rows.filter(~marks_of(rows).is_in(lifted))) if rows.height else rows
        )

    def _lasting(self, kind: str, case: Case) -> pl.DataFrame:
        start, own = case.settings.start, getattr(case, kind)
        rows = self.carried(kind, self.stated(case.settings).spelling.ignored.get("carried", ()))
        for month in (month for month in self._others if month > start and kind != "pins"):
            begins = pl.col("first_date").is_between(month, start + timedelta(case.settings.horizon), closed="left")
            ahead = conform(kind, self.terms.table(kind, month)).filter(begins)
            rows = pl.concat([rows, self.terms.without_named(kind, start, ahead)])
        return with_distinct_ids(kind, pl.concat([own, rows])) if rows.height else own

    def _later_requests(self) -> Iterator[_Month]:
        """Each later month that has a list."""
        lists = {one.month for one in self.terms.entries if one.kind == "requests" and one.month}
        for month in sorted(month for month in lists if month > self.month):
            last = (
                self._others[month].last_date
                if month in self._others
                else (month + timedelta(31)).replace(day=1) - timedelta(1)
            )
            requests, volumes = (conform(kind, self.terms.table(kind, month)) for kind in ("requests", "volumes"))
            yield _Month(month, last, requests, volumes)

    def _give_stored(self, run: Run, kinds: Sequence[str]) -> None:
        """A run made with no record gives the tables of its own case. One made at the desk is the planner's."""
        if any(entry.kind in KINDS for entry in run.entries):
            return
        wanted = [f"case.{kind}" for kind in {*kinds, *_OF_A_MONTH} if kind in TABLES]
        case = without_lane_volumes(whole_case(plan := read_plan(run.folder, only=wanted)))
        source: Source = "planner" if run.draft and run.format < 3 else "stored"
        told = Entry(
            kind="",
            source=source,
            who=run.published_by,
            month=run.settings.start,
            entered_at=run.published_at.replace(tzinfo=None),
        )
        case = replace(
            case,
            requests=case.requests.filter(~pl.col("request_id").is_in(dropped_before(plan.summary))),
            pins=case.pins.filter(~pl.col("pin_id").is_in(PinLog(self.workspace).ids()).fill_null(False)),
        )
        self.give(told, {kind: getattr(case, kind) for kind in kinds if kind in TABLES})
        if "settings" in kinds:
            self.give_settings(told, earlier_settings(self.workspace) | asdict(run.settings))


def with_desk_pins(case: Case, workspace: Path) -> Case:
    """A case that was saved from a plan may have some of them, which give way to those that stand now."""
    log = PinLog(workspace)
    case = replace(case, warnings=(*case.warnings, *(replace(fault, grave=True) for fault in log.damage())))
    if not (ours := log.ids()):
        return case
    own = case.pins.filter(~pl.col("pin_id").is_in(ours).fill_null(False))
    return replace(case, pins=pl.concat([own, conform("pins", log.standing(case.settings.start))]))


def _kept_warnings(read: Case, case: Case) -> Iterator[Problem]:
    if kept := case.requests.join(read.requests, "request_id", "anti")["request_id"].sort().to_list():
        yield Problem(say("record.kept_requests", count=len(kept), requests=first_few(kept)))
    if changed := read.requests.join(case.requests, read.requests.columns, "anti", nulls_equal=True)[
        "request_id"
    ].to_list():
        yield Problem(say("record.changed_elsewhere", count=len(changed), requests=first_few(sorted(changed))))
    for kind in ENDS:
        own, columns = getattr(read, kind), [name for name in TABLES[kind] if name not in ("quota_id", "pin_id")]
        if count := getattr(case, kind).join(own, columns, "anti", nulls_equal=True).height:
            yield Problem(say(f"record.kept_{kind}", count=count))


def _with_requests_ahead(case: Case, months: list[_Month]) -> Case:
    """A period of the look-ahead that lies mostly in known months has their requests, and no forecast or repeat."""
    settings, real, volumes = case.settings, {}, [case.volumes]
    for period in range(1, -(-settings.horizon // settings.days)):
        first = settings.start + timedelta(period * settings.days)
        last = first + timedelta(settings.days - 1)
        planned = min(last, settings.start + timedelta(settings.horizon - 1))
        known = sum(max(0, (min(planned, end) - max(first, start)).days + 1) for start, end, *_ in months)
        if 2 * known > (planned - first).days:
            parts = [_with_volumes_within(case, month, first, last) for month in months]
            real[period] = pl.concat(_within(part.requests, part.start, part.end, first, last) for part in parts)
            volumes += [part.volumes for part in parts]
    if not real:
        return case
    stations = case.stations["station"].implode()
    rows = pl.concat([*real.values(), case.ahead.filter(~_period(settings).is_in(list(real)))])
    if case.tariffs.is_empty():  # a network that is built takes in their stations
        rows = rows.filter(pl.all_horizontal(pl.col(*_LANE).is_in(stations)))
    name = pl.col("request_id")
    again = pl.format("{}/{}", name, pl.int_range(1, pl.len() + 1).over(name))
    forecast = rows.with_columns(pl.when(name.is_first_distinct()).then(name).otherwise(again))
    note = Problem(say("record.requests_ahead", months=[f"{month.start:%Y-%m}" for month in months]))
    return replace(case, forecast=forecast, volumes=pl.concat(volumes), warnings=(*case.warnings, note))


def _with_volumes_within(case: Case, month: _Month, first: date, last: date) -> _Month:
    """A month's own shared volumes get ids of their own, and their share of the days. With none, it has the case's."""
    opens = max(month.start, first)
    share = ((min(month.end, last) - opens).days + 1) / ((month.end - month.start).days + 1)
    if month.volumes.is_empty() or share <= 0:
        return month._replace(volumes=month.volumes.clear())
    requests = with_volumes_matched(
        replace(case, requests=month.requests, forecast=None, volumes=month.volumes)
    ).requests
    ids = {name: f"{name} ({opens:%d.%m})" for name in month.volumes.filter(~IS_OF_LANES)["volume_id"]}
    named = places_of(pl.col("volume_ids")).list.eval(pl.element().replace(ids)).list.join(SEPARATOR)
    wagons = (pl.col("wagons") * (share if share < _WHOLE_WINDOW else 1)).round().cast(pl.Int64)
    volumes = month.volumes.filter(~IS_OF_LANES).with_columns(pl.col("volume_id").replace(ids), wagons)
    return month._replace(requests=requests.with_columns(named), volumes=volumes)


def _period(settings: Settings) -> pl.Expr:
    dated = (pl.coalesce("first_date", "last_date") - settings.start).dt.total_days()
    return (dated // settings.days).fill_null(1).clip(1)


def _within(requests: pl.DataFrame, start: date, end: date, first: date, last: date) -> pl.DataFrame:
    """The share of a month's requests that falls on the days from `first` to `last`."""
    opens, closes = pl.max_horizontal("first_date", pl.lit(start)), pl.min_horizontal("last_date", pl.lit(end))
    window = {"first_date": opens.clip(first), "last_date": closes.clip(upper_bound=last)}
    share = ((window["last_date"] - window["first_date"]).dt.total_days() + 1) / ((closes - opens).dt.total_days() + 1)
    part = pl.when(share < _WHOLE_WINDOW).then(share).otherwise(1.0)
    volumes = (pl.col("wagons", "min_wagons") * part).round().cast(pl.Int64)
    return with_own_volumes(requests.filter(share > 0).with_columns(volumes, **window), f"{max(start, first):%d.%m}")

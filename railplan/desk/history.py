"""The workspace's runs and record, cached. A run never changes, and the record only grows."""

import os
import re
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from railplan.desk.listing import Listing
from railplan.model.lanes import IS_OF_LANES
from railplan.model.messages import say
from railplan.model.plan import Plan, issue_day, last_firm_day
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import TABLES, conform
from railplan.model.tables.outputs import OUTPUTS
from railplan.record.desk.folder import NotFound
from railplan.record.files import read_table
from railplan.record.plan_folder import read_plan
from railplan.record.run_folder import Run, problems_in, read_run, whole_run

Result = TypeVar("Result")

_RUNS_KEPT = 6  # a national one takes about 60 MB with its tables for the pages
_ALL_BUT_ROUTES = (*OUTPUTS, *(f"case.{name}" for name in TABLES if name not in ("routes", "distances")))
_GROWING = ("runs", "decisions", "entries")
_STATION_LABEL = pl.coalesce(pl.format("{} ({})", "name", "station"), "station")


class NoPlan(NotFound):
    """No plan is in force."""


class ShownRun:
    """`damage` names its damaged files. Their tables are shown as empty, and nothing is priced from such a run."""

    def __init__(self, run: Run) -> None:
        self.run, self.run_id, self.month, self.last_day = run, run.run_id, run.settings.start, run.last_date
        self.first_day, self.damage = run.first_day, problems_in(whole_run, [run.folder])
        self._cached: dict[Hashable, Any] = {}

    @cached_property
    def plan(self) -> Plan:
        """Without its routes, which run to millions and which few pages need."""
        with suppress(InputError):
            return read_plan(self.run.folder, only=_ALL_BUT_ROUTES)
        faults = {name: self._faults_of(name) for name in _ALL_BUT_ROUTES}
        self.damage = self.damage or [fault for found in faults.values() for fault in found]
        return read_plan(self.run.folder, only=[name for name, found in faults.items() if not found])

    def _faults_of(self, table: str) -> list[Problem]:
        return problems_in(lambda folder: read_plan(folder, only=[table]), [self.run.folder])

    def whole_plan(self) -> Plan:
        plan = _with_routes(self)
        if self.damage:
            raise InputError(self.damage)
        return plan

    @property
    def issue_day(self) -> date:
        return self.cached(issue_day)

    @property
    def last_firm_day(self) -> date:
        return last_firm_day(self.plan)

    def cached(self, work: Callable[..., Result], *arguments: Hashable) -> Result:
        """`work(plan, *arguments)`, worked out once."""
        if (work, arguments) not in self._cached:
            self._cached[work, arguments] = work(self.plan, *arguments)
        result: Result = self._cached[work, arguments]
        return result

    def table(self, name: str) -> pl.DataFrame:
        """One of the registry's tables, with no rows if this plan has none."""
        return self.plan.tables().get(name, OUTPUTS[name].conform())

    def wagon_types(self) -> list[str]:
        return self.plan.case.fleet["wagon_type"].drop_nulls().unique().sort().to_list()

    def listed(self, column: str) -> list[str]:
        """The clients or the cargoes of the requests, and the clients that pools are kept for."""
        tables = (self.plan.case.requests, self.plan.case.pools)
        return pl.concat(table[column] for table in tables if column in table).drop_nulls().unique().sort().to_list()

    def contracts(self) -> dict[str, list[str]]:
        """The `pools` of the fleet, those of them that are `bound`, and the shared `volumes` that the user named."""
        case = self.plan.case
        pools, volumes = sorted(set(case.fleet["pool"].drop_nulls())), case.volumes.filter(~IS_OF_LANES)["volume_id"]
        return {"pools": pools, "bound": sorted(set(case.pools["pool"]) & set(pools)), "volumes": sorted(volumes)}

    def station_labels(self) -> list[str]:
        """As a list to pick from shows them, and `code_in` reads them back."""
        return self.plan.case.stations.select(_STATION_LABEL.sort()).to_series().to_list()

    def station_label(self, code: str) -> str:
        return str(self.plan.case.stations.filter(station=code).select(_STATION_LABEL).item())


def code_in(label: str) -> str:
    """The code in "Name (code)". Any other text is left for the reader's own matching."""
    found = re.search(r"\((\w*\d\w*)\)$", label.strip())
    return found[1] if found else label


@lru_cache(2)  # the plan in force and one draft
def _with_routes(run: ShownRun) -> Plan:
    routes = conform("routes", read_table(run.run.input_files()["routes"]))
    return replace(run.plan, case=replace(run.plan.case, routes=routes))


class History:
    def __init__(self, workspace: Path) -> None:
        self.workspace = workspace
        self._listing = lru_cache(1)(lambda names: Listing(workspace))
        self._shown = lru_cache(_RUNS_KEPT)(lambda run_id: ShownRun(self.listing().runs[run_id]))

    def listing(self) -> Listing:
        """Files are only ever added, so their names tell whether anything is new."""
        folders = (self.workspace / name for name in _GROWING)
        return self._listing(frozenset(name for folder in folders if folder.is_dir() for name in os.listdir(folder)))

    def today(self) -> date:
        return self.listing().today()

    def version(self) -> str:
        """Changes whenever a run is put in force, and is empty until one is."""
        return next((choice.run.run_id for choice in reversed(self.listing().timeline.choices)), "")

    def get(self, run_id: str) -> ShownRun:
        if run_id in self.listing().runs:
            return self._shown(run_id)
        if run_id in self.listing().folders:
            read_run(self.listing().folders[run_id])  # says what is wrong with it
        raise NotFound(say("desk_faults.no_run"))

    def is_in_force(self, run: ShownRun) -> bool:
        return self.listing().standing(run.run) == "in_force"

    def in_force(self, day: date) -> ShownRun | None:
        """The run in force in the month that holds this day."""
        return next((self.get(run.run_id) for run in self.listing().timeline.of_month(day)), None)

    def on(self, day: date) -> ShownRun:
        """As `in_force`, for a page that cannot do without one."""
        if (run := self.in_force(day)) is None:
            raise NoPlan(say("desk_faults.no_plan_on", day=day))
        return run

    def governing(self, day: date) -> ShownRun:
        """The run whose orders hold on a day. For a day before the last replan, that is an earlier run."""
        if (turn := self.listing().timeline.turn_on(day)) is None:
            raise NoPlan(say("desk_faults.no_plan_on", day=day))
        return self.get(turn.run.run_id)

    def latest_by(self, day: date) -> ShownRun:
        """The run in force in the month that holds this day or, if none does, in the last month before it."""
        if not (months := self.listing().months):
            raise NoPlan(say("desk_faults.no_plan"))
        before = [turn.run for month, turn in months.items() if month <= day]
        return self.in_force(day) or (self.get(before[-1].run_id) if before else self.on(day))

    def current(self) -> ShownRun:
        return self.latest_by(self.today())

    def ahead(self, run: ShownRun) -> list[ShownRun]:
        """The runs in force in the months after this one's that have not ended."""
        turns, today = self.listing().months.values(), self.today()
        return [self.get(turn.run.run_id) for turn in turns if turn.month > run.month and turn.last >= today]

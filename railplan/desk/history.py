"""The workspace's runs, cached. A run never changes, so whatever is worked out from one can be cached too."""

import os
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from railplan.model.messages import say, words
from railplan.model.plan import Plan, first_day, issue_day, last_firm_day
from railplan.model.tables.inputs import TABLES, conform
from railplan.model.tables.outputs import OUTPUTS
from railplan.model.tables.sql_files import sql_text
from railplan.record.desk.folder import NotFound
from railplan.record.files import read_table
from railplan.record.plan_folder import read_plan
from railplan.record.query import connect
from railplan.record.run_folder import Run
from railplan.record.workspace import Workspace

Result = TypeVar("Result")

_RUNS_KEPT = 6  # a national one takes about 60 MB with its tables for the pages
_ALL_BUT_ROUTES = (*OUTPUTS, *(f"case.{name}" for name in TABLES if name != "routes"))
_NEWS = ("decisions", "actuals")  # the folders besides that of runs which the history reads
_STATION_LABEL = pl.coalesce(pl.format("{} ({})", "name", "station"), "station")


class NoPlan(NotFound):
    """No plan is in force."""


class ShownRun:
    def __init__(self, run: Run) -> None:
        self.run, self.run_id, self.month, self.last_day = run, run.run_id, run.settings.start, run.last_date
        self._cached: dict[Hashable, Any] = {}

    @cached_property
    def plan(self) -> Plan:
        """Without its routes, which run to millions and which few pages need."""
        return read_plan(self.run.folder, only=_ALL_BUT_ROUTES)

    def whole_plan(self) -> Plan:
        return _with_routes(self)

    @property
    def first_day(self) -> date:
        return first_day(self.plan)

    @property
    def issue_day(self) -> date:
        return self.cached(issue_day)

    @property
    def last_firm_day(self) -> date:
        return last_firm_day(self.plan)

    def today(self) -> date:
        """The calendar's, where the plan covers it. Otherwise the day of the plan's first orders."""
        return date.today() if self.issue_day <= date.today() <= self.last_day else self.issue_day

    def title(self, lang: str) -> str:
        return run_title(self.run, lang)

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
        """The clients or the cargoes of the requests."""
        return self.plan.case.requests[column].drop_nulls().unique().sort().to_list()

    def station_labels(self) -> list[str]:
        """As a list to pick from shows them, and `code_in` reads them back."""
        return self.plan.case.stations.select(_STATION_LABEL.sort()).to_series().to_list()

    def station_label(self, code: str) -> str:
        return str(self.plan.case.stations.filter(station=code).select(_STATION_LABEL).item())


def code_in(label: str) -> str:
    """The code in "Name (code)". Any other text is left for the reader's own matching."""
    found = re.search(r"\((\w*\d\w*)\)$", label.strip())
    return found[1] if found else label


def run_title(run: Run, lang: str) -> str:
    made = run.published_at.astimezone().replace(tzinfo=None)
    return words("desk.run_title", lang, name=run.label or words(f"desk.unnamed_{run.kind}", lang), made=made)


@lru_cache(2)  # the plan in force and one draft
def _with_routes(run: ShownRun) -> Plan:
    routes = conform("routes", read_table(run.run.input_files()["routes"]))
    return replace(run.plan, case=replace(run.plan.case, routes=routes))


@dataclass(frozen=True)
class Listing:
    runs: dict[str, Run]  # oldest first
    chosen: list[Run]  # those that have been in force, the latest choice first


class History:
    def __init__(self, workspace: Path) -> None:
        self.workspace = workspace
        self._listing = lru_cache(1)(self._list)
        self._results = lru_cache(8)(self._run_query)
        self._shown = lru_cache(_RUNS_KEPT)(lambda run_id: ShownRun(self.listing().runs[run_id]))

    def listing(self) -> Listing:
        return self._listing(self._stamp())

    def query(self, name: str) -> pl.DataFrame:
        """The result of `sql/desk/<name>.sql` over the workspace's views. A new draft changes only the list of runs."""
        if name == "runs":
            return self._results(name, self._stamp())
        return self._results(name, (*(run.run_id for run in self.listing().chosen), *self._names_in(*_NEWS)))

    def version(self) -> str:
        """Changes whenever a run is put in force, and is empty until one is."""
        return next((run.run_id for run in self.listing().chosen), "")

    def get(self, run_id: str) -> ShownRun:
        if run_id not in self.listing().runs:
            raise NotFound(say("desk_faults.no_run"))
        return self._shown(run_id)

    def of_month(self, month: date) -> list[Run]:
        """The runs that have been in force in the month that holds this day, the present one first."""
        return [run for run in self.listing().chosen if run.settings.start <= month <= run.last_date]

    def in_force(self, day: date) -> ShownRun | None:
        """The run in force in the month that holds this day."""
        return next((self.get(run.run_id) for run in self.of_month(day)), None)

    def is_in_force(self, run: ShownRun) -> bool:
        return (present := self.in_force(run.month)) is not None and present.run_id == run.run_id

    def on(self, day: date) -> ShownRun:
        """As `in_force`, for a page that cannot do without one."""
        if (run := self.in_force(day)) is None:
            raise NoPlan(say("desk_faults.no_plan_on", day=day))
        return run

    def governing(self, day: date) -> ShownRun:
        """The run whose orders hold on a day. For a day before the last replan, that is an earlier run."""
        for run in self.of_month(day):
            if first_day(read_plan(run.folder, only=())) <= day:
                return self.get(run.run_id)
        raise NoPlan(say("desk_faults.no_plan_on", day=day))

    def current(self) -> ShownRun:
        """The run in force today or, if there is none, in the latest month that has one."""
        if not (chosen := self.listing().chosen):
            raise NoPlan(say("desk_faults.no_plan"))
        return self.on(date.today() if self.of_month(date.today()) else max(run.settings.start for run in chosen))

    def _stamp(self) -> tuple[str, ...]:
        """Files are only ever added, so their names tell whether anything is new."""
        return self._names_in("runs", *_NEWS)

    def _names_in(self, *names: str) -> tuple[str, ...]:
        folders = (self.workspace / name for name in names)
        return tuple(sorted(name for folder in folders if folder.is_dir() for name in os.listdir(folder)))

    def _list(self, stamp: tuple[str, ...]) -> Listing:
        workspace = Workspace(self.workspace)
        chosen = list(workspace.chosen())  # first, so that a run published meanwhile is not chosen yet unlisted
        return Listing({run.run_id: run for run in workspace.runs()}, chosen)

    def _run_query(self, name: str, stamp: tuple[str, ...]) -> pl.DataFrame:
        text = sql_text(f"desk/{name}")
        with connect(self.workspace, text) as connection:
            return connection.sql(text).pl()

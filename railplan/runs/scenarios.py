"""A study: a case and its scenarios, checked before anything is solved, then planned and compared."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from railplan.analysis.scenarios.comparison import ScenarioOutcome, compare, outcome_of
from railplan.analysis.scenarios.model import Scenario
from railplan.analysis.scenarios.reading import read_scenarios
from railplan.analysis.scenarios.variant import fleet_of, vary, vary_without_dates
from railplan.model.case import Case, Settings, case_from_tables, has_dates
from railplan.model.observer import Observer
from railplan.model.options import GAP_NOISE, Options
from railplan.model.plan import Plan, Summary
from railplan.planning.plan import plan
from railplan.reading.case import validate
from railplan.record.files import ensure_writable
from railplan.record.shown import ingest_with_record
from railplan.record.workspace import Workspace
from railplan.runs.parallel import Failure, MapWork, OnDone, in_turn
from railplan.runs.publish import Destination

Variant = Callable[[Case], Case]  # picklable

NO_DATES = "no dates"  # in a log

_FOR_A_FLOW = (
    *("scenario", "changes", "status"),
    pl.coalesce("expected_horizon_profit", "horizon_profit").alias("horizon_profit"),
    pl.coalesce("expected_profit", "profit").alias("profit"),
    *("wagons_loaded", "run_id", "error"),
)


@dataclass(frozen=True)
class Study:
    """The first scenario is the base."""

    case: Case
    scenarios: list[Scenario]
    options: Options
    workspace: Path


def prepare_study(case_path: Path, file: Path, options: Options, workspace: Path, out: Path) -> Study:
    Destination(workspace).ensure_usable()
    ensure_writable(out)
    case = validate(ingest_with_record(case_path, workspace))
    return Study(case, read_scenarios(file, case), options, workspace)


def run_study(study: Study, map_work: MapWork = in_turn) -> list[ScenarioOutcome]:
    """Each plan is published as soon as it is ready, so whatever goes wrong later does not lose it."""
    scenarios, outcomes = {scenario.name: scenario for scenario in study.scenarios}, {}

    def keep(name: str, result: Plan | Failure) -> dict[str, Any]:
        """Gives the row that a flow shows of it."""
        outcomes[name] = _published(study, scenarios[name], result)
        return (
            compare([outcomes[name]]).select(_FOR_A_FLOW).with_columns(pl.col(pl.Float64).round(2)).row(0, named=True)
        )

    variants = {name: partial(vary, scenario=one) for name, one in scenarios.items()}
    plan_variants(study.case, variants, study.options, map_work, keep)
    undated = _undated(study, outcomes, map_work)
    return [replace(outcomes[name], undated=undated.get(name)) for name in scenarios]


def _undated(study: Study, outcomes: Mapping[str, ScenarioOutcome], map_work: MapWork) -> dict[str, Summary | None]:
    """For each scenario whose dates may have widened its gap. One whose plan fails keeps its proved uncertainty.

    The base's serves for all but those with rules of their own for requests, as groups widen a gap too.
    """
    twins = {
        one.name: one if one.request_rules else study.scenarios[0]
        for one in study.scenarios
        if (earnings := outcomes[one.name].earnings)
        and earnings.is_looser_than(study.options.gap + GAP_NOISE)
        and has_dates(fleet_of(study.case, one).wagons)
    }
    labels = {name: f"{twin.name}, {NO_DATES}" for name, twin in twins.items()}
    made: dict[str, Summary] = {}

    def keep(label: str, result: Plan | Failure) -> None:
        if isinstance(result, Plan):
            made[label] = result.summary

    if variants := {labels[name]: partial(vary_without_dates, scenario=twin) for name, twin in twins.items()}:
        plan_variants(study.case, variants, study.options, map_work, keep)
    return {name: made.get(label) for name, label in labels.items()}


def plan_variants(
    case: Case, variants: Mapping[str, Variant], options: Options, map_work: MapWork, on_done: OnDone
) -> None:
    """`on_done` gets each plan without its case, which is large and can be made again."""
    tables = {name: _packed(frame) for name, frame in case.tables().items()}
    map_work({name: partial(_plan, case.settings, tables, one, options) for name, one in variants.items()}, on_done)


def _plan(
    settings: Settings,
    tables: dict[str, bytes],
    variant: Variant,
    options: Options,
    threads: int | None,
    observer: Observer,
) -> Plan:
    """May run on another machine."""
    options = replace(options, threads=min(filter(None, [threads, options.threads]), default=None))
    case = case_from_tables(settings, {name: pl.read_parquet(data) for name, data in tables.items()})
    made = plan(variant(case), options=options, observer=observer)
    return replace(made, case=case_from_tables(settings, {}))


def _published(study: Study, scenario: Scenario, result: Plan | Failure) -> ScenarioOutcome:
    """The plan is checked against the case as it is made here, whatever the worker had installed."""
    if isinstance(result, Failure):
        return outcome_of(scenario, study.case, None, error=result.cause)
    try:
        made = replace(result, case=vary(study.case, scenario))
        run = Workspace(study.workspace).publish(made, study.options, kind="scenario", label=scenario.name)
    except Exception as error:
        return _published(study, scenario, Failure.of(error))
    return outcome_of(scenario, study.case, made.summary, run.run_id)


def _packed(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="zstd", compression_level=1)
    return buffer.getvalue()

"""Living months under random run times, to see what each way of dispatching really earns."""

import io
import time
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from railplan.analysis.simulate.chance import Upsets
from railplan.analysis.simulate.comparison import BASELINE, Lives, by_life, volumes_of
from railplan.analysis.simulate.life import Life, live
from railplan.analysis.simulate.policies import POLICIES
from railplan.analysis.simulate.world import World
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.observer import Observer, Progress, Silent
from railplan.model.options import Options
from railplan.model.problems import InputError, Problem
from railplan.model.spread import USUAL_SPREAD, delays_for
from railplan.model.tables.inputs import conform
from railplan.planning.plan import plan
from railplan.record.files import write_files
from railplan.report.simulation import simulation_page, terms_of
from railplan.runs.parallel import Failure, MapWork, in_turn

PAGE = "simulation.html"

MOST_MONTHS, MOST_SEEDS, MOST_SPREAD, MOST_WAGONS = 24, 200, 2.0, 500_000


@dataclass(frozen=True)
class Trial:
    """What to live. `spread` takes the place of the case's own delays."""

    policies: tuple[str, ...] = ("railplan", BASELINE)
    months: int = 1
    seeds: int = 3
    first_seed: int = 1
    spread: float | None = None
    upsets: Upsets = field(default_factory=Upsets)

    def __post_init__(self) -> None:
        ranges = {
            "months": (self.months, 1, MOST_MONTHS),
            "seeds": (self.seeds, 1, MOST_SEEDS),
            "seed": (self.first_seed, 0, 10**9),
            "spread": (self.spread or 0, 0, MOST_SPREAD),
            "cancel": (self.upsets.cancelled, 0, 1),
            "breakdowns": (self.upsets.broken, 0, 1),
        }
        causes = [
            say("simulate.out_of_range", name=say(f"simulate.option_{name}"), value=value, low=low, high=high)
            for name, (value, low, high) in ranges.items()
            if not low <= value <= high
        ]
        causes += [
            say("simulate.no_policy", name=name, known=list(POLICIES)) for name in self.policies if name not in POLICIES
        ]
        if causes:
            raise InputError(map(Problem, causes))


@dataclass(frozen=True, eq=False)
class Simulation:
    """`case` is as it was lived, and its warnings say where that differs from the case that was given."""

    case: Case
    trial: Trial
    lives: Lives
    failures: dict[str, Failure]


def case_to_live(case: Case, trial: Trial) -> Case:
    """The case with its delays settled, and without what the world does not follow, each with a warning."""
    if (wagons := int(case.fleet["wagons"].sum())) > MOST_WAGONS:
        raise InputError(say("simulate.too_many_wagons", wagons=wagons, most=MOST_WAGONS))
    notes, delays = [], case.delays
    if trial.spread is not None or delays.is_empty():
        delays = delays_for(case, USUAL_SPREAD if trial.spread is None else trial.spread)
    if trial.spread is None and case.delays.is_empty():
        notes.append(say("simulate.usual_spread", spread=USUAL_SPREAD))
    unfollowed = [name for name in ("pins", "actuals", "waybills", "used") if getattr(case, name).height]
    if names := unfollowed + ["repair_date"] * bool(case.fleet["repair_date"].count()):
        notes.append(say("simulate.not_followed", names=names))
    if BASELINE in trial.policies and case.fleet["lease_end"].count():
        notes.append(say("simulate.leases_by_rule"))
    emptied: dict[str, Any] = {name: conform(name) for name in unfollowed}
    warnings = case.warnings + tuple(map(Problem, notes))
    return replace(case, delays=delays, locations=None, warnings=warnings, **emptied)


def simulate(case: Case, trial: Trial, map_work: MapWork = in_turn) -> Simulation:
    """`case` comes from `case_to_live`. Every way of dispatching meets the same draws."""
    seeds = range(trial.first_seed, trial.first_seed + trial.seeds)
    keys = {f"{policy} #{seed}": (policy, seed) for policy in trial.policies for seed in seeds}
    results: dict[str, Life | Failure] = {}

    def keep(label: str, result: Life | Failure) -> dict[str, Any] | None:
        results[label] = result
        return {"profit": round(sum(result.profit_by_day))} if isinstance(result, Life) else None

    map_work({label: partial(_live, case, trial, *key) for label, key in keys.items()}, keep)
    lives = {key: life for label, key in keys.items() if isinstance(life := results[label], Life)}
    return Simulation(case, trial, lives, {label: x for label, x in results.items() if isinstance(x, Failure)})


def write_simulation(result: Simulation, folder: Path, lang: str) -> Path:
    """The page, a row for each life, and the volumes by request. Gives the page's path."""
    case, trial = result.case, result.trial
    terms = terms_of(case, trial.months, trial.seeds, trial.upsets)
    volumes = io.BytesIO()
    volumes_of(result.lives).write_parquet(volumes)
    page, lives = simulation_page(case, result.lives, terms, lang), by_life(result.lives).write_csv()
    write_files(folder, {PAGE: page.encode(), "lives.csv": lives.encode(), "volumes.parquet": volumes.getvalue()})
    return folder / PAGE


def _live(case: Case, trial: Trial, policy: str, seed: int, threads: int | None, observer: Observer) -> Life:
    began, days = time.monotonic(), trial.months * case.settings.days

    def tell(world: World) -> None:
        stage = say("simulate.day", day=world.day, days=days)
        observer.report(Progress(stage, time.monotonic() - began, profit=sum(world.profit_by_day)))

    planner = partial(plan, options=Options(threads=threads), observer=Silent(observer))
    return live(case, POLICIES[policy], planner, trial.upsets, trial.months, seed, tell)

"""A study: a case and its scenarios, checked before anything is solved, and the keeping of each plan."""

import os
from dataclasses import dataclass
from pathlib import Path

from railplan.actions.publish import Destination
from railplan.case.model import Case
from railplan.case.problems import InputError, Problem
from railplan.options import Options
from railplan.reading.case import read_case
from railplan.scenarios.comparison import Outcome
from railplan.scenarios.model import Scenario
from railplan.scenarios.parcel import Reply
from railplan.scenarios.reading import read_scenarios
from railplan.scenarios.variant import vary
from railplan.store.workspace import Workspace


@dataclass(frozen=True)
class Study:
    """The first scenario is the base."""

    case: Case
    scenarios: list[Scenario]
    options: Options
    workspace: Path

    def publish(self, scenario: Scenario, reply: Reply) -> Outcome:
        """The plan is checked against the case as it is made here, whatever the worker had installed."""
        plan = reply.plan_for(vary(self.case, scenario))
        run = Workspace(self.workspace).publish(plan, self.options, kind="scenario", label=scenario.name)
        return Outcome(scenario.name, plan.summary, int(plan.case.fleet["wagons"].sum()), run.run_id)


def prepare_study(case_path: Path, file: Path, options: Options, workspace: Path, out: Path) -> Study:
    Destination(workspace).ensure_usable()
    nearest = next(path for path in (out.resolve(), *out.resolve().parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError([Problem(f"cannot write in {nearest}. Name another folder with --out.", str(out))])
    case = read_case(case_path)
    return Study(case, read_scenarios(file, case), options, workspace)

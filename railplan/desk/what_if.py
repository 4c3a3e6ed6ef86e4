"""The form for a what-if, and the scenario that it stands for. docs/analysis.md has what else a scenario can say."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field

from railplan.analysis.scenarios.comparison import describe
from railplan.analysis.scenarios.model import MAX_FACTOR, BanKind, Scenario
from railplan.analysis.scenarios.reading import scenarios_from
from railplan.analysis.scenarios.variant import fleet_of
from railplan.desk.forms import Day, FormModel, Number, Text, Whole
from railplan.desk.history import History
from railplan.model.case import Case
from railplan.planning.replan.remainder import whole_case
from railplan.record.desk.jobs import Job

SCALED = ("fleet", "rates", "volumes", "tariffs", "transit")

Percent = Annotated[Number, Field(ge=-100, le=100 * (MAX_FACTOR - 1))]


class WhatIf(FormModel):
    """Changes of size are in percent. `client` narrows those of rates and volumes."""

    label: Text
    fleet: Percent | None = None
    rates: Percent | None = None
    volumes: Percent | None = None
    tariffs: Percent | None = None
    transit: Percent | None = None
    client: Text | None = None

    deal: Literal["hire_in", "lease_out"] = "hire_in"
    wagons: Whole | None = None
    rent_per_day: Number | None = None
    station: Text | None = None
    wagon_type: Text | None = None

    kind: BanKind = "loaded"
    origin: Text | None = None
    destination: Text | None = None
    first_date: Day | None = None
    last_date: Day | None = None

    def scenario(self) -> dict[str, Any]:
        """With the keys of a `[[scenario]]`."""
        scenario: dict[str, Any] = {"name": self.label}
        for name in (name for name in SCALED if getattr(self, name)):
            narrowed = self._given("client") if name in ("rates", "volumes") else {}
            scenario[name] = {"factor": 1 + getattr(self, name) / 100, **narrowed}
        if deal := self._given("wagons", "rent_per_day", "station", "wagon_type"):
            scenario[self.deal] = deal
        if ban := self._given("origin", "destination", "first_date", "last_date"):
            scenario["bans"] = [{"kind": self.kind, **ban}]
        return scenario

    def _given(self, *names: str) -> dict[str, Any]:
        return self.model_dump(include=set(names), exclude_none=True)


def scenario_of(terms: dict[str, Any], case: Case) -> Scenario:
    """Checked against the case. `terms` are the fields of the form."""
    return scenarios_from([WhatIf(**terms).scenario()], case)[-1]


@dataclass(frozen=True)
class WhatIfChanges:
    """`rent` is earned, or paid if below 0, over the month. No plan's profit includes it."""

    changes: list[str]
    rent: float
    horizon_rent: float


def varied_by(job: Job, history: History) -> WhatIfChanges:
    case = whole_case(history.get(job.terms["base"]).plan)
    scenario = scenario_of(job.terms["what_if"], case)
    fleet, spans = fleet_of(case, scenario), (case.settings.days, case.settings.horizon)
    return WhatIfChanges([*describe(scenario, case)], *(fleet.rent(case, days)[0] for days in spans))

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
    """Changes of size are in percent. `client` narrows those of rates and volumes, and `pool` those of the fleet."""

    label: Text
    fleet: Percent | None = None
    rates: Percent | None = None
    volumes: Percent | None = None
    tariffs: Percent | None = None
    transit: Percent | None = None
    client: Text | None = None
    pool: Text | None = None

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

    free_pool: Text | None = None
    leased_pool: Text | None = None
    lease: Literal["extend_leases", "end_leases"] = "extend_leases"
    lease_end: Day | None = None
    return_station: Text | None = None
    volume_id: Text | None = None
    volume_wagons: Whole | None = None
    redirect_fee: Number | None = None
    redirection: Literal["none"] | None = None

    def scenario(self) -> dict[str, Any]:
        """With the keys of a `[[scenario]]`."""
        scenario: dict[str, Any] = {"name": self.label}
        for name in (name for name in SCALED if getattr(self, name)):
            narrowed = self._given("client") if name in ("rates", "volumes") else {}
            narrowed |= self._given("pool") if name == "fleet" else {}
            scenario[name] = {"factor": 1 + getattr(self, name) / 100, **narrowed}
        if deal := self._given("wagons", "rent_per_day", "station", "wagon_type"):
            scenario[self.deal] = deal | self._given("pool")
        if ban := self._given("origin", "destination", "first_date", "last_date"):
            scenario["bans"] = [{"kind": self.kind, **ban}]
        ending = self._given("return_station", date="lease_end")
        lease = ending if self.lease == "end_leases" else self._given(until="lease_end")
        contracts = {
            "free_pools": self.free_pool,
            self.lease: self._given(pool="leased_pool") | lease,
            "shared_volumes": self._given("volume_id", wagons="volume_wagons"),
            "settings": {"redirect_fee": False} if self.redirection else self._given("redirect_fee"),
        }
        return scenario | {key: change for key, change in contracts.items() if change}

    def _given(self, *names: str, **renamed: str) -> dict[str, Any]:
        """The fields that are filled in. `renamed` has those that a scenario calls otherwise."""
        fields = {name: name for name in names} | renamed
        return {key: value for key, name in fields.items() if (value := getattr(self, name)) is not None}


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

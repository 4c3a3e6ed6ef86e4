"""What a scenario changes, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from railplan.analysis.scenarios.model import PLACES, Ban, Quota, Scenario
from railplan.model.case import Case
from railplan.model.messages import Message, say


def describe(scenario: Scenario, case: Case) -> list[Message]:
    """A message for each change."""
    return list(_changes(scenario, case))


def _changes(scenario: Scenario, case: Case) -> Iterator[Message]:
    for hire in scenario.hires:
        hired = say("scenarios.hire", wagons=hire.wagons, rent=hire.rent_per_day, date=hire.date)
        yield _narrowed(hired, {"station": hire.station, "wagon_type": hire.wagon_type}, case)
    for lease in scenario.leases:
        yield _narrowed(say("scenarios.lease", wagons=lease.wagons, rent=lease.rent_per_day), lease.where, case)
    for scaling in scenario.scalings:
        scaled = say("scenarios.scaled", what=say(f"scenarios.{scaling.what}"), percent=100 * (scaling.factor - 1))
        yield _narrowed(scaled, scaling.where, case)
    if scenario.lost_clients:
        yield say("scenarios.lost_clients", clients=scenario.lost_clients)
    for ban in scenario.bans:
        yield _narrowed(say(f"scenarios.ban_{ban.kind}", **_dates(ban)), _ends(ban) | ban.where, case)
    for quota in scenario.quotas:
        yield _narrowed(say("scenarios.quota", wagons=quota.wagons, **_dates(quota)), _ends(quota), case)
    for values, where in [*((one.values, one.where) for one in scenario.overrides), (scenario.settings, {})]:
        for name, value in values.items():
            yield _narrowed(say("scenarios.set", name=name, value=_as_typed(value)), where, case)


def _as_typed(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value).lower()


def _dates(rule: Ban | Quota) -> dict[str, Any]:
    return {"first": rule.first_date, "last": rule.last_date}


def _ends(rule: Ban | Quota) -> dict[str, Any]:
    return {"origin": rule.origin, "destination": rule.destination}


def _narrowed(change: Message, where: Mapping[str, Any], case: Case) -> Message:
    def named(column: str, value: Any) -> Any:
        if column not in PLACES:
            return value
        return [next(filter(None, case.stations.filter(station=place)["name"]), place) for place in value.split("|")]

    parts = [say(f"scenarios.by_{key}", name=named(key, value)) for key, value in where.items() if value is not None]
    return say("scenarios.narrowed", change=change, where=parts) if parts else change
